import { send, sendWait, trySend } from '@ports/source-user';
import { expect, it } from 'vitest';
import { coded, turn } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory, sendAll, track } from './kit.js';

export function capacity(open: PortFactory) {
  it('bounds the slots of all sources together, queued or not', () => {
    const port = open({ maxEvents: 2 });
    const host = hostOn(port);
    const slot = host.alloc();
    send(port, 1);
    expect(host.room).toBe(0);
    expect(() => send(port, 2)).toThrow(coded('EAGAIN', /maxEvents is 2/));
    expect(() => host.alloc()).toThrow(coded('EAGAIN'));
    expect([trySend(port, 2), host.tryAlloc()]).toEqual([false, undefined]);
    slot.send(3);
    expect(bits(port.tryGetn())).toEqual([1, 3]);
    expect(host.room).toBe(2);
  });

  it('admits waiting senders in order, passing over one that aborts', async () => {
    const port = open({ maxEvents: 1 });
    const controller = new AbortController();
    send(port, 0);
    const aborted = track(sendWait(port, 1, undefined, { signal: controller.signal }));
    const [second, third, fourth] = [2, 3, 4].map((events) => track(sendWait(port, events)));
    controller.abort('stop');
    expect(port.tryGet()?.events).toBe(0);
    expect(trySend(port, 9)).toBe(false);
    expect(port.tryGet()?.events).toBe(2);
    await turn();
    expect([aborted.error, second.settled, third.settled]).toEqual(['stop', true, true]);
    expect(fourth.settled).toBe(false);
    await Promise.all([port.close(), turn()]);
    expect(fourth.error).toEqual(coded('EBADF'));
  });

  it('keeps one line for slots and sends', async () => {
    const port = open({ maxEvents: 1 });
    const host = hostOn(port);
    const held = host.alloc();
    const slot = host.allocWait({ events: 1 });
    const sent = sendWait(port, 2);
    held.free();
    (await slot).send();
    expect([(await port.get()).events, (await port.get()).events]).toEqual([1, 2]);
    await sent;
  });

  it('moves many events through a small port in order', async () => {
    const port = open({ maxEvents: 3 });
    const values = Array.from({ length: 2000 }, (_, index) => index);
    const producer = (async () => {
      for (const value of values) await sendWait(port, value, `#${value}`);
    })();
    const seen = [];
    while (seen.length < values.length) seen.push(...(await port.getn()));
    await producer;
    expect(seen.map(({ events, user }) => [events, user])).toEqual(values.map((v) => [v, `#${v}`]));
  });

  it('keeps the order while a deep queue grows and drains', () => {
    const port = open();
    const values = Array.from({ length: 10_000 }, (_, index) => index);
    sendAll(port, ...values.slice(0, 10));
    const early = port.tryGetn(7);
    sendAll(port, ...values.slice(10));
    expect(bits([...early, ...port.tryGetn()])).toEqual(values);
    send(port, 1);
    expect(bits(port.tryGetn())).toEqual([1]);
  });
}
