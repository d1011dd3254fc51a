import { createTimer } from '@ports/source-timer';
import { send, sendWait, trySend } from '@ports/source-user';
import { expect, it } from 'vitest';
import { coded, turn, until } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory, sendAll, track } from './kit.js';

export function quotas(open: PortFactory) {
  it('lets the consumer arm a timer while a producer keeps the port full', async () => {
    const port = open({ maxEvents: 5, quotas: { user: 4 } });
    const producer = track(
      (async () => {
        for (let count = 0; ; count++) await sendWait(port, count);
      })(),
    );
    for (let round = 0; round < 100; round++) {
      await until(() => port.stats().waitingSenders === 1);
      createTimer(port, { after: 1e9 }).delete();
      expect((await port.get()).events).toBe(round);
    }
    port.end();
    await until(() => producer.settled);
    expect(producer.error).toEqual(coded('EPIPE'));
  });

  it('names the bound that was reached', () => {
    const port = open({ maxEvents: 3, quotas: { user: 1, 'test:probe': 1 } });
    const host = hostOn(port);
    send(port, 1);
    expect(() => send(port, 2)).toThrow(coded('EAGAIN', /"user" \(its quota is 1\)/));
    expect(host.room).toBe(1);
    host.alloc().send();
    expect(host.room).toBe(0);
    expect(() => host.alloc()).toThrow(coded('EAGAIN', /"test:probe" \(its quota is 1\)/));
    createTimer(port);
    expect(() => createTimer(port)).toThrow(coded('EAGAIN', /maxEvents is 3/));
    expect(port.stats()).toMatchObject({ refused: 3, quotas: { user: 1, 'test:probe': 1 } });
    port.tryGetn();
    expect([trySend(port, 3), host.room]).toEqual([true, 1]);
  });

  it('admits a later request of another source past one that waits for its quota', async () => {
    const port = open({ maxEvents: 2, quotas: { user: 1 } });
    const host = hostOn(port);
    send(port, 1);
    const held = host.alloc();
    const [sent, slot] = [sendWait(port, 2), host.allocWait()].map(track);
    held.free();
    await turn();
    expect([sent.settled, slot.settled]).toEqual([false, true]);
    slot.value.send(3);
    expect(bits([await port.get(), await port.get(), await port.get()])).toEqual([1, 3, 2]);
  });

  it('gives a waiter what there is once a sender has run into the quota', async () => {
    const port = open({ maxEvents: 9, quotas: { user: 2 } });
    for (const options of [{ min: 5 }, { linger: 3_600_000 }]) {
      const batch = track(port.getn(options));
      sendAll(port, 1, 2);
      await turn();
      expect(batch.settled).toBe(false);
      expect(trySend(port, 3)).toBe(false);
      await until(() => batch.settled);
      expect(bits(batch.value)).toEqual([1, 2]);
    }
  });

  it.each([
    [[]],
    [7],
    [null],
    [new Map([['user', 1]])],
    [{ user: 0 }],
    [{ user: 1.5 }],
    [{ user: 10 }],
    [{ user: '1' }],
  ])('refuses %j as quotas', (quotas) => {
    expect(() => open({ maxEvents: 9, quotas })).toThrow(coded('EINVAL', /quotas/));
  });
}
