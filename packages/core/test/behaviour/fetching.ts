import { setAlert } from '@ports/source-alert';
import { send } from '@ports/source-user';
import { expect, it } from 'vitest';
import { coded, turn } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory, sendAll, track } from './kit.js';

export function fetching(open: PortFactory) {
  it('hands each event out once, in the order of sending, across sources', async () => {
    const port = open();
    const host = hostOn(port);
    send(port, 1, 'first');
    host.alloc({ object: 'pin', user: 'second' }).send(2);
    sendAll(port, 3, 3);
    host.alloc().send(-4);
    expect(await port.get()).toEqual({
      source: 'user',
      object: undefined,
      events: 1,
      user: 'first',
    });
    expect(port.tryGet()).toEqual({
      source: 'test:probe',
      object: 'pin',
      events: 2,
      user: 'second',
    });
    expect(bits(await port.getn())).toEqual([3, 3, -4]);
    expect(port.tryGet()).toBeUndefined();
    expect(port.tryGetn()).toEqual([]);
  });

  it('waits for min and takes up to max', async () => {
    const port = open();
    sendAll(port, 1, 2);
    const batch = track(port.getn({ min: 3, max: 4 }));
    await turn();
    expect(batch.settled).toBe(false);
    expect(port.pending).toBe(2);
    sendAll(port, 3, 4, 5);
    await turn();
    expect(bits(batch.value!)).toEqual([1, 2, 3, 4]);
    expect(bits(port.tryGetn(9))).toEqual([5]);
  });

  it('gives a waiting getn the sends of one tick as one batch', async () => {
    const port = open();
    const batch = port.getn();
    sendAll(port, 1, 2, 3);
    expect(port.pending).toBe(3);
    expect(bits(await batch)).toEqual([1, 2, 3]);
  });

  it('takes nothing for a min or max of 0, even in alert mode', async () => {
    const port = open();
    send(port, 1);
    setAlert(port, 9);
    expect(await port.getn({ min: 0, max: 5 })).toEqual([]);
    expect(await port.getn({ max: 0 })).toEqual([]);
    expect(port.tryGetn(0)).toEqual([]);
    expect(port.pending).toBe(1);
  });

  it('resolves with what is there when the time is up, and never early', async () => {
    const port = open();
    for (const timeout of [0.4, 1, 2.5, 7]) {
      send(port, 1);
      const start = performance.now();
      expect(bits(await port.getn({ min: 2, timeout }))).toEqual([1]);
      expect(performance.now() - start).toBeGreaterThanOrEqual(timeout);
    }
    expect(await port.get({ timeout: 1 })).toBeUndefined();
    expect(await port.getn({ timeout: 1 })).toEqual([]);
  });

  it('lets the event loop turn once for a timeout of 0', async () => {
    const port = open();
    const event = port.get({ timeout: 0 });
    setImmediate(() => send(port, 7));
    expect((await event)?.events).toBe(7);
    send(port, 8);
    expect(bits(await port.getn({ min: 2, timeout: 0 }))).toEqual([8]);
    expect(await port.get({ timeout: 0 })).toBeUndefined();
  });

  it('waits out a timeout above 2^31 without a warning', async () => {
    const port = open();
    const warnings: Error[] = [];
    const record = (warning: Error) => warnings.push(warning);
    process.on('warning', record);
    const event = port.get({ timeout: 2 ** 33 });
    await port.getn({ min: 2, timeout: 5 });
    send(port, 1);
    expect((await event)?.events).toBe(1);
    process.off('warning', record);
    expect(warnings).toEqual([]);
  });

  it.each([
    [1, 5],
    [5, 1],
    [3, 1, 2],
  ])('wakes the waiter that wants fewest, when they arrive as %d, %d', async (...mins) => {
    const port = open();
    const waits = mins.map((min) => track(port.getn({ min })));
    send(port, 1);
    await turn();
    expect(waits.map((wait) => wait.settled)).toEqual(mins.map((min) => min === 1));
  });

  it('serves equal waiters oldest first, each from what the last one left', async () => {
    const port = open();
    const waits = [1, 2, 3].map(() => port.getn({ max: 2 }));
    sendAll(port, 1, 2, 3, 4, 5);
    expect((await Promise.all(waits)).map(bits)).toEqual([[1, 2], [3, 4], [5]]);
  });

  it('lets a new caller whose min is met go ahead of waiters', async () => {
    const port = open();
    const large = track(port.getn({ min: 3 }));
    sendAll(port, 1, 2);
    expect((await port.get()).events).toBe(1);
    send(port, 3);
    await turn();
    expect(large.settled).toBe(false);
  });

  it.each(['before', 'after'])(
    'lets timers run while a consumer re-sends %s waiting',
    async (when) => {
      const port = open();
      setTimeout(() => setAlert(port, 1), 10);
      let event;
      do {
        if (when === 'before') send(port, 0);
        const next = port.get();
        if (when === 'after') send(port, 0);
        event = await next;
      } while (event.source !== 'alert');
      expect(event.events).toBe(1);
    },
  );

  it.each([
    [{ min: 3, max: 2 }, /min/],
    [{ min: 9 }, /maxEvents/],
    [{ min: -1 }, /min/],
    [{ max: 1.5 }, /max/],
    [{ timeout: -1 }, /timeout/],
    [{ timeout: NaN }, /timeout/],
    [{ linger: '5' }, /linger/],
    [{ signal: {} }, /signal/],
    [{ timout: 5 }, /timout/],
    [null, /options/],
    [5, /options/],
  ])('rejects getn(%j) and takes nothing', async (options, named) => {
    const port = open({ maxEvents: 8 });
    send(port, 1);
    await expect(port.getn(options)).rejects.toEqual(coded('EINVAL', named));
    expect(port.pending).toBe(1);
  });

  it('fails waits and later calls with EBADF once closed', async () => {
    const port = open();
    const waits = [port.get(), port.getn({ min: 2, timeout: 60_000 })].map(track);
    const closed = port.close();
    expect(port.closed).toBe(true);
    await Promise.all([closed, port.close(), turn()]);
    expect(waits.map((wait) => wait.error)).toEqual([coded('EBADF'), coded('EBADF')]);
    await expect(port.getn({ min: -1 })).rejects.toEqual(coded('EBADF'));
    expect(() => port.tryGet()).toThrow(coded('EBADF'));
    expect(() => send(port, 1)).toThrow(coded('EBADF', /port_send/));
  });

  it('reports its state', async () => {
    const before = Date.now();
    const port = open({ maxEvents: 5 });
    const slot = hostOn(port).alloc();
    send(port, 1);
    track(port.getn({ min: 4 }));
    expect(port.stats()).toMatchObject({
      pending: 1,
      reserved: 2,
      maxEvents: 5,
      waiters: 1,
      alert: false,
      sources: ['test:probe', 'user'],
    });
    expect(port.stats().createdAt).toBeGreaterThanOrEqual(before);
    slot.free();
    await port[Symbol.asyncDispose]();
    expect(port.closed).toBe(true);
  });
}
