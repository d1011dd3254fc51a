import {
  nochpoll,
  Poller,
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLOUT,
  POLLRDNORM,
  Pollhead,
  pollheadClean,
  pollwakeup,
} from '@ports/ddi-chpoll';
import { describe, expect, test } from 'vitest';
import { coded, startScript } from '../../../tools/testing/helpers.js';
import * as secondCopy from '../src/index.js';
import { Device } from './device.js';

function listeners(device: Device, masks: number[]) {
  const heard: number[] = [];
  const pollers = masks.map((mask, index) => {
    const poller = new Poller(device, () => heard.push(index));
    poller.check(mask);
    return poller;
  });
  return { heard, pollers };
}

describe('pollwakeup', () => {
  test('reaches overlapping masks, newest first, bit by bit, and leaves them subscribed', () => {
    const device = new Device();
    const { heard } = listeners(device, [POLLIN, POLLOUT, POLLRDNORM, POLLIN | POLLOUT]);
    pollwakeup(device.pollhead, POLLIN);
    pollwakeup(device.pollhead, POLLIN | POLLRDNORM);
    expect(heard).toEqual([3, 0, 3, 2, 0]);
    expect(device.pollhead.size).toBe(4);
  });

  test.each([POLLHUP, POLLERR])('reaches everyone with bit %i', (bit) => {
    const device = new Device();
    const { heard } = listeners(device, [0, POLLOUT]);
    pollwakeup(device.pollhead, bit);
    expect(heard).toEqual([1, 0]);
  });

  test('is lost when nobody is subscribed', () => {
    const device = new Device();
    pollwakeup(device.pollhead, POLLIN);
    expect(listeners(device, [POLLIN]).heard).toEqual([]);
  });

  test('passes over pollers that leave or arrive while it runs', () => {
    const device = new Device();
    const { heard, pollers } = listeners(device, [POLLIN, POLLIN, POLLIN]);
    const meddler = new Poller(device, () => {
      meddler.stop();
      pollers[2].stop();
      pollers[1].stop();
      pollers[1].check(POLLIN);
    });
    meddler.check(POLLIN);
    pollwakeup(device.pollhead, POLLIN);
    expect(heard).toEqual([0]);
    expect(device.pollhead.size).toBe(2);
  });

  test('goes on past a poller that throws, and surfaces the error', async () => {
    const { stdout } = await startScript(`
      import { Poller, Pollhead, pollwakeup } from '@ports/ddi-chpoll';
      process.on('uncaughtException', (error) => console.log(error.message));
      const pollhead = new Pollhead();
      const device = { chpoll: () => ({ revents: 0, pollhead }) };
      new Poller(device, () => console.log('heard')).check(1);
      new Poller(device, () => { throw new Error('faulty'); }).check(1);
      pollwakeup(pollhead, 1);
      console.log('returned');`).exited;
    expect(stdout).toBe('heard\nreturned\nfaulty\n');
  });

  test('names a wrong argument', () => {
    expect(() => pollwakeup({} as never, POLLIN)).toThrow(coded('EINVAL', /pollhead/));
    expect(() => pollheadClean(null as never)).toThrow(coded('EINVAL', /pollhead/));
    for (const events of [undefined, NaN, 1.5, '1', 2 ** 32]) {
      expect(() => pollwakeup(new Pollhead(), events as never)).toThrow(coded('EINVAL', /events/));
    }
  });
});

test('pollheadClean unsubscribes everyone, wakes nobody, and can be repeated', () => {
  const device = new Device();
  const { heard, pollers } = listeners(device, [POLLIN, POLLIN]);
  pollheadClean(device.pollhead);
  pollheadClean(device.pollhead);
  pollwakeup(device.pollhead, POLLERR);
  expect(pollers[0].subscribed).toBe(false);
  pollers.forEach((poller) => poller.stop());
  expect(heard).toEqual([]);
  expect(device.pollhead.size).toBe(0);
});

describe('Poller', () => {
  test('asks again after subscribing, always with anyyet false', () => {
    const pollhead = new Pollhead();
    const calls: boolean[] = [];
    const chpoll = (_: number, anyyet: boolean) => ({
      revents: calls.push(anyyet) > 1 ? POLLIN : 0,
      pollhead,
    });
    expect(new Poller({ chpoll }, () => {}).check(POLLIN)).toBe(POLLIN);
    expect(calls).toEqual([false, false]);
  });

  test('moves to a new pollhead', () => {
    const device = new Device();
    const first = device.pollhead;
    const { pollers } = listeners(device, [POLLIN]);
    device.pollhead = new Pollhead();
    pollers[0].check(POLLIN);
    expect([first.size, device.pollhead.size]).toEqual([0, 1]);
  });

  test('gives up on a driver that has a new pollhead every time', () => {
    const poller = new Poller(
      { chpoll: () => ({ revents: 0, pollhead: new Pollhead() }) },
      () => {},
    );
    expect(poller.check(POLLIN)).toBe(0);
    expect(poller.subscribed).toBe(false);
  });

  test.each([
    [undefined, /answer/],
    [POLLIN, /answer/],
    [Promise.resolve({ revents: 0 }), /answer/],
    [{ revents: true }, /revents/],
    [{ revents: 0, pollhead: {} }, /pollhead/],
  ])('refuses the answer %o', (answer, message) => {
    const poller = new Poller({ chpoll: () => answer as never }, () => {});
    expect(() => poller.check(POLLIN)).toThrow(coded('EINVAL', message));
  });
});

test('nochpoll fails as a method and as a device', () => {
  for (const device of [{ chpoll: nochpoll }, nochpoll]) {
    expect(() => new Poller(device, () => {}).check(POLLIN)).toThrow(coded('ENXIO'));
  }
});

test('a driver and a poller from different copies of the package work together', async () => {
  expect(secondCopy.Pollhead).not.toBe(Pollhead);
  const device = new Device();
  const waiting = secondCopy.poll([{ device: device as never, events: POLLIN }]);
  device.raise(POLLIN);
  expect(await waiting).toBe(1);
  expect(device.pollhead.size).toBe(0);
});
