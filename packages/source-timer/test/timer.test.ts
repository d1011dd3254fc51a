import { createPort } from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { createTimer } from '@ports/source-timer';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { coded, startScript } from '../../../tools/testing/helpers.js';

function openPort(options?) {
  const port = createPort(options);
  onTestFinished(() => port.close());
  return port;
}

const counts = (port) => port.tryGetn().map(({ events }) => events);
const users = (port) => port.tryGetn().map(({ user }) => user);

describe('on a simulated clock', () => {
  beforeEach(
    () => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] }),
  );
  afterEach(() => void vi.useRealTimers());
  const pass = (time) => vi.advanceTimersByTime(time);

  it('merges missed periods into one event and stays on the grid', () => {
    const port = openPort();
    const timer = createTimer(port, { interval: 10, user: 'tick' });
    pass(105);
    expect(port.tryGetn()).toEqual([{ source: 'timer', object: timer, events: 10, user: 'tick' }]);
    expect(timer.get()).toEqual({ remaining: 5, interval: 10 });
    pass(4);
    expect(port.pending).toBe(0);
    pass(1);
    expect(counts(port)).toEqual([1]);
  });

  it('starts disarmed, and holds one slot for life', () => {
    const port = openPort({ maxEvents: 1 });
    const timer = createTimer(port);
    expect(timer.get()).toEqual({ remaining: 0, interval: 0 });
    expect(() => createTimer(port)).toThrow(coded('EAGAIN'));
    timer.set({ after: 5 });
    pass(50);
    expect(counts(port)).toEqual([1]);
    expect(timer.get()).toEqual({ remaining: 0, interval: 0 });
    expect(port.stats().reserved).toBe(1);
    timer.delete();
    expect(port.stats().reserved).toBe(0);
  });

  it('expires at once for a time that has come, counting the periods since', () => {
    const port = openPort();
    pass(100);
    createTimer(port, { after: 0 });
    createTimer(port, { at: new Date(0) });
    createTimer(port, { at: performance.now() - 25, interval: 10 });
    createTimer(port, { after: 0, clock: 'realtime' });
    expect(counts(port)).toEqual([1, 1, 3, 1]);
  });

  it('keeps the queued event and its count across set and disarm, but not delete', () => {
    const port = openPort();
    const timer = createTimer(port, { interval: 10 });
    pass(32);
    expect(timer.set({ after: 5 })).toEqual({ remaining: 8, interval: 10 });
    pass(5);
    timer.disarm();
    expect(counts(port)).toEqual([4]);
    timer.set({ after: 0 });
    timer.delete();
    expect(port.pending).toBe(0);
  });

  it('stops counting at 2^31-1', () => {
    const port = openPort();
    createTimer(port, { interval: Number.MIN_VALUE });
    pass(10_000);
    expect(counts(port)).toEqual([2 ** 31 - 1]);
  });

  it('queues by deadline across clocks, and in order of arming among equals', () => {
    const port = openPort();
    createTimer(port, { after: 30, user: 'c' });
    createTimer(port, { after: 30, user: 'd' });
    createTimer(port, { at: Date.now() + 20, clock: 'realtime', user: 'b' });
    createTimer(port, { at: new Date(Date.now() + 10), user: 'a' });
    pass(30);
    expect(users(port)).toEqual(['a', 'b', 'c', 'd']);
  });

  it('uses one Node timer for a thousand timers, and none for one that nobody reads', () => {
    const port = openPort();
    for (let index = 0; index < 1000; index++) createTimer(port, { interval: 1000 - index });
    expect(vi.getTimerCount()).toBe(1);
    pass(1000);
    expect([port.pending, vi.getTimerCount()]).toEqual([1000, 0]);
  });

  it('waits out a delay of more than 2^31 ms', () => {
    const port = openPort();
    createTimer(port, { after: 2 ** 33 });
    pass(2 ** 33 - 1);
    expect(port.pending).toBe(0);
    pass(1);
    expect(port.pending).toBe(1);
  });

  it('sleeps again when the Node timer wakes early', () => {
    const port = openPort();
    createTimer(port, { after: 10 });
    const lagging = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 9.5);
    pass(10);
    lagging.mockRestore();
    expect(port.pending).toBe(0);
    pass(1);
    expect(port.pending).toBe(1);
  });

  it('follows a step of the wall clock only on the realtime clock', () => {
    const port = openPort();
    const at = new Date(Date.now() + 3_600_000);
    createTimer(port, { at, clock: 'realtime', user: 'realtime' });
    createTimer(port, { at, user: 'monotonic' });
    vi.setSystemTime(at);
    pass(500);
    expect(users(port)).toEqual(['realtime']);
  });

  it('is not early when the wall clock is stepped back', () => {
    const port = openPort();
    createTimer(port, { at: Date.now() + 100, clock: 'realtime' });
    vi.setSystemTime(Date.now() - 5000);
    pass(5099);
    expect(port.pending).toBe(0);
    pass(1);
    expect(port.pending).toBe(1);
  });

  it('runs on after its port closes, but holds and notifies nothing', async () => {
    const port = createPort();
    const timer = createTimer(port, { interval: 10 });
    createTimer(port);
    createTimer(port, { after: 0 });
    await port.close();
    pass(13);
    expect(timer.set({ after: 1 })).toEqual({ remaining: 7, interval: 10 });
    expect([vi.getTimerCount(), port.stats().reserved]).toEqual([0, 0]);
    timer.delete();
    expect(() => createTimer(port)).toThrow(coded('EBADF'));
  });

  it('agrees with a model that counts every millisecond', async () => {
    const id = fc.nat(7);
    const step = fc.oneof(
      fc.record({ op: fc.constant('set'), id, after: fc.nat(40), interval: fc.nat(15) }),
      fc.record({ op: fc.constantFrom('disarm', 'replace', 'take'), id }),
      fc.record({ op: fc.constant('pass'), time: fc.nat(25) }),
    );
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 120, size: 'max' }),
      async (steps) => {
        const port = createPort();
        const timers = Array.from({ length: 8 }, (_, user) => createTimer(port, { user }));
        const model = timers.map((_, user) => ({
          user,
          left: -1,
          interval: 0,
          count: 0,
          order: 0,
        }));
        let queue = [];
        const expire = (entry) => {
          if (entry.count++ === 0) queue.push(entry);
          entry.left = entry.interval || -1;
        };
        for (const [order, { op, id, after, interval, time }] of steps.entries()) {
          if (op === 'set') {
            timers[id].set({ after, interval });
            Object.assign(model[id], { left: after, interval, order });
            if (after === 0) expire(model[id]);
          } else if (op === 'disarm') {
            timers[id].disarm();
            Object.assign(model[id], { left: -1, interval: 0 });
          } else if (op === 'replace') {
            timers[id].delete();
            timers[id] = createTimer(port, { user: id });
            Object.assign(model[id], { left: -1, interval: 0, count: 0 });
            queue = queue.filter(({ user }) => user !== id);
          } else if (op === 'take') {
            const [event, entry] = [port.tryGet(), queue.shift()];
            expect([event?.user, event?.events]).toEqual([entry?.user, entry?.count]);
            if (entry) entry.count = 0;
          } else {
            pass(time);
            const byArming = model.toSorted((a, b) => a.order - b.order);
            for (let tick = 0; tick < time; tick++) {
              for (const entry of byArming) if (--entry.left === 0) expire(entry);
            }
          }
          expect(port.pending).toBe(queue.length);
        }
        expect(timers.map((timer) => timer.get())).toEqual(
          model.map(({ left, interval }) => ({ remaining: Math.max(0, left), interval })),
        );
        await port.close();
      },
    );
    await fc.assert(property);
  });
});

describe('on the real clock', () => {
  it.each(['monotonic', 'realtime'])('is never early on the %s clock', async (clock) => {
    const port = openPort();
    for (let round = 0; round < 60; round++) {
      const after = 0.1 + (round % 10) * 0.37;
      const start = performance.now();
      const timer = createTimer(port, { after, clock });
      await port.get();
      expect(performance.now() - start).toBeGreaterThanOrEqual(after);
      timer.delete();
    }
  });

  it('counts the periods that pass while the thread is blocked', async () => {
    const port = openPort();
    const at = performance.now();
    createTimer(port, { at, interval: 0.5 });
    while (performance.now() < at + 20);
    const { events } = await port.get();
    expect(events).toBeGreaterThan(40);
    expect(events).toBeLessThanOrEqual((performance.now() - at) / 0.5 + 1);
  });

  it.each([
    [
      'waits for an armed timer',
      'createTimer(port, { after: 30 }); console.log((await port.get()).events)',
      '1\n',
    ],
    ['ends with a disarmed timer', 'createTimer(port, { interval: 2 ** 40 }).disarm()', ''],
    ['ends with a deleted timer', 'createTimer(port, { after: 2 ** 31 }).delete()', ''],
    ['ends when the port is unreferenced', 'createTimer(port.unref(), { interval: 5 })', ''],
    [
      'ends when the port is closed',
      'const t = createTimer(port, { interval: 5 }); await port.close(); t.set({ after: 1e9 })',
      '',
    ],
  ])('the process %s', async (_name, body, stdout) => {
    const { exited } = startScript(`
      import { createPort } from '@ports/core';
      import { createTimer } from '@ports/source-timer';
      const port = createPort();
      ${body}`);
    expect(await exited).toMatchObject({ code: 0, stdout, stderr: '' });
  });

  it('fires during a blocking wait on a shared port', () => {
    const port = createSharedPort();
    onTestFinished(() => port.close());
    const start = performance.now();
    const timer = createTimer(port, { interval: 5 });
    for (let ticks = 0; ticks < 4;) {
      const { object, events } = port.getSync({ timeout: 30_000 });
      expect(object).toBe(timer);
      ticks += events;
    }
    expect(performance.now() - start).toBeGreaterThanOrEqual(20);
  });

  it('joins new ports only once /register is imported', async () => {
    expect(openPort().stats().sources).toEqual([]);
    await import('@ports/source-timer/register');
    expect(openPort().stats().sources).toEqual(['timer']);
  });
});

describe('bad input', () => {
  it.each([
    [null, /options/],
    [1000, /options/],
    [{ intervall: 5 }, /intervall/],
    [{ after: -1 }, /after/],
    [{ after: NaN }, /after/],
    [{ after: '5' }, /after/],
    [{ interval: Infinity }, /interval/],
    [{ interval: null }, /interval/],
    [{ interval: 0 }, /interval/],
    [{ at: new Date(NaN) }, /at must/],
    [{ at: '2030-01-01' }, /at must/],
    [{ at: 5, after: 5 }, /not both/],
    [{ clock: 'wall' }, /clock/],
  ])('refuses %o and changes nothing', (options, message) => {
    const port = openPort();
    const timer = createTimer(port, { interval: 1e9 });
    expect(() => createTimer(port, options)).toThrow(coded('EINVAL', message));
    expect(() => timer.set(options)).toThrow(coded('EINVAL'));
    expect([port.stats().reserved, timer.get().interval]).toEqual([1, 1e9]);
  });

  it('refuses what is no port, and an empty setting', () => {
    expect(() => createTimer({})).toThrow(coded('EINVAL', /port/));
    expect(() => createTimer(openPort()).set()).toThrow(coded('EINVAL', /no time/));
  });

  it('refuses every call on a deleted timer, except disposal', () => {
    const timer = createTimer(openPort());
    timer[Symbol.dispose]();
    timer[Symbol.dispose]();
    for (const call of ['set', 'get', 'disarm', 'delete']) {
      expect(() => timer[call]({ after: 1 })).toThrow(coded('EINVAL', /deleted/));
    }
  });
});
