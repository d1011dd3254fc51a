import { send } from '@ports/source-user';
import { expect, it } from 'vitest';
import { turn } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory, sendAll, track } from './kit.js';

const FOREVER = 3_600_000;

export function lingering(open: PortFactory) {
  it('ends as soon as max is reached', async () => {
    const port = open();
    const batch = track(port.getn({ max: 3, linger: FOREVER }));
    sendAll(port, 1, 2);
    await turn();
    expect(batch.settled).toBe(false);
    sendAll(port, 3, 4);
    await turn();
    expect(bits(batch.value!)).toEqual([1, 2, 3]);
  });

  it('counts from when min is met, and is never empty', async () => {
    const port = open();
    const batch = port.getn({ max: 9, linger: 10 });
    await open().get({ timeout: 20 });
    const start = performance.now();
    send(port, 1);
    expect(bits(await batch)).toEqual([1]);
    expect(performance.now() - start).toBeGreaterThanOrEqual(10);
  });

  it('starts again if another consumer takes the events', async () => {
    const port = open();
    send(port, 1);
    const batch = port.getn({ max: 9, linger: 15 });
    expect(port.tryGet()?.events).toBe(1);
    await open().get({ timeout: 8 });
    const start = performance.now();
    send(port, 2);
    expect(bits(await batch)).toEqual([2]);
    expect(performance.now() - start).toBeGreaterThanOrEqual(15);
  });

  it('is cut short by the timeout', async () => {
    const port = open();
    sendAll(port, 1);
    expect(bits(await port.getn({ max: 9, linger: FOREVER, timeout: 5 }))).toEqual([1]);
    sendAll(port, 2);
    expect(bits(await port.getn({ max: 9, linger: FOREVER, timeout: 0 }))).toEqual([2]);
  });

  it('does not hold up a waiter that wants less', async () => {
    const port = open();
    const batch = track(port.getn({ max: 9, linger: FOREVER }));
    const single = port.get();
    send(port, 1);
    expect((await single).events).toBe(1);
    expect(batch.settled).toBe(false);
  });

  it('ends when the port has no room for more', async () => {
    const port = open({ maxEvents: 3 });
    const idle = hostOn(port).alloc();
    const batch = port.getn({ linger: FOREVER });
    sendAll(port, 1, 2);
    expect(bits(await batch)).toEqual([1, 2]);
    sendAll(port, 3, 4);
    expect(bits(await port.getn({ linger: FOREVER }))).toEqual([3, 4]);
    idle.free();
  });

  it('loses nothing to an abort', async () => {
    const port = open();
    const controller = new AbortController();
    sendAll(port, 1, 2);
    const batch = port.getn({ max: 9, linger: FOREVER, signal: controller.signal });
    await turn();
    controller.abort('stop');
    await expect(batch).rejects.toBe('stop');
    expect(bits(port.tryGetn())).toEqual([1, 2]);
  });
}
