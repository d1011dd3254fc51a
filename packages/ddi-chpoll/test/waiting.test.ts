import { getEventListeners } from 'node:events';
import { Epoll, poll, POLLIN, pollwakeup, type WaitOptions } from '@ports/ddi-chpoll';
import { describe, expect, test } from 'vitest';
import { coded, startScript, turn } from '../../../tools/testing/helpers.js';
import { Device } from './device.js';

const waits = {
  poll: (device: Device, options?: WaitOptions) => poll([{ device, events: POLLIN }], options),
  'Epoll.wait': async (device: Device, options?: WaitOptions) => {
    const epoll = new Epoll();
    epoll.add(device, POLLIN, 0);
    return (await epoll.wait(options).finally(() => epoll.close())).length;
  },
};

describe.each(Object.entries(waits))('%s', (_, wait) => {
  test('never times out early, and false wakeups keep the deadline', async () => {
    const device = new Device();
    const noise = setInterval(() => pollwakeup(device.pollhead, POLLIN), 1);
    for (const timeout of [0.3, 1, 1.5, 7, 30]) {
      const start = performance.now();
      expect(await wait(device, { timeout })).toBe(0);
      expect(performance.now() - start).toBeGreaterThanOrEqual(timeout);
    }
    clearInterval(noise);
  });

  test.each([undefined, -1, Infinity, 2 ** 31, 2 ** 53])(
    'waits on with timeout %s',
    async (timeout) => {
      const device = new Device();
      const waiting = wait(device, { timeout });
      setTimeout(() => device.raise(POLLIN), 10);
      expect(await waiting).toBe(1);
    },
  );

  test("rejects with the signal's reason, even when the device is ready", async () => {
    const device = new Device();
    const controller = new AbortController();
    const waiting = wait(device, { signal: controller.signal });
    device.raise(POLLIN);
    controller.abort('why');
    await expect(waiting).rejects.toBe('why');
    await expect(wait(device, { signal: controller.signal })).rejects.toBe('why');
    expect(device.pollhead.size).toBe(0);
  });

  test('shares one listener among the waits on a signal, and leaves none', async () => {
    const device = new Device();
    const { signal } = new AbortController();
    const waiting = Array.from({ length: 1000 }, () => wait(device, { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await wait(new Device(), { signal, timeout: 1 });
    device.raise(POLLIN);
    await Promise.all(waiting);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });

  test('lets timers run in a loop of waits that end at once', async () => {
    for (const state of [POLLIN, 0]) {
      let fired = false;
      setTimeout(() => (fired = true), 5);
      while (!fired) expect(await wait(new Device(state), { timeout: 0 })).toBe(state);
    }
  });

  test('lets timers run beside a driver that signals from inside chpoll', async () => {
    const device = new Device();
    device.chpoll = () => {
      pollwakeup(device.pollhead, POLLIN);
      return { revents: device.state, pollhead: device.pollhead };
    };
    const waiting = wait(device);
    await turn();
    setTimeout(() => device.raise(POLLIN), 5);
    expect(await waiting).toBe(1);
  });

  test.each([
    [null, /options/],
    [100, /options/],
    [{ timout: 1 }, /timout/],
    [{ timeout: -2 }, /timeout/],
    [{ timeout: NaN }, /timeout/],
    [{ timeout: '5' }, /timeout/],
    [{ timeout: null }, /timeout/],
    [{ signal: new AbortController() }, /signal/],
  ])('rejects the options %o', async (options, message) => {
    await expect(wait(new Device(), options as never)).rejects.toEqual(coded('EINVAL', message));
  });
});

test('only a wait with a time limit keeps the process alive, and none warns', async () => {
  const result = await startScript(`
    import { Epoll, poll } from '@ports/ddi-chpoll';
    void poll([]);
    void new Epoll().wait();
    const controller = new AbortController();
    poll([], { timeout: 2 ** 32, signal: controller.signal }).catch(console.log);
    new Epoll().wait({ timeout: 20 }).then(() => controller.abort('timed out'));`).exited;
  expect(result).toMatchObject({ code: 0, stdout: 'timed out\n', stderr: '' });
});
