import { inspect } from 'node:util';
import { setAlert } from '@ports/source-alert';
import { createTimer } from '@ports/source-timer';
import { send, sendMany, sendn, sendWait, trySend } from '@ports/source-user';
import { expect, it, vi } from 'vitest';
import { coded, turn, until } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory, sendAll, track } from './kit.js';

const FOREVER = 3_600_000;

async function collect(events) {
  const seen = [];
  for await (const event of events) seen.push(event);
  return seen;
}

export function ending(open: PortFactory) {
  it('refuses every kind of send, and delivers every one that succeeded', async () => {
    const port = open({ maxEvents: 4 });
    const sends = Promise.allSettled([1, 2, 3, 4, 5, 6, 7, 8].map((n) => sendWait(port, n)));
    expect(port.end()).toBeUndefined();
    expect((await sends).map((result) => result.reason?.code)).toEqual([
      ...Array(4).fill(undefined),
      ...Array(4).fill('EPIPE'),
    ]);
    expect(bits(await collect(port))).toEqual([1, 2, 3, 4]);
    for (const call of [send, trySend]) expect(() => call(port, 9)).toThrow(coded('EPIPE'));
    expect(() => sendMany(port, 9, [1])).toThrow(coded('EPIPE'));
    await expect(sendWait(port, 9)).rejects.toEqual(coded('EPIPE'));
    expect(sendn([port], 9).errors).toEqual([coded('EPIPE')]);
    expect(port.stats()).toMatchObject({
      ended: true,
      sent: 4,
      delivered: 4,
      refused: 0,
      waitingSenders: 0,
    });
  });

  it('lets neither min nor linger hold anything back', async () => {
    const port = open();
    sendAll(port, 1, 2, 3);
    const lingering = port.getn({ max: 9, linger: FOREVER });
    port.end();
    expect(bits(await lingering)).toEqual([1, 2, 3]);

    const other = open();
    sendAll(other, 1, 2, 3, 4, 5);
    other.end();
    expect((await collect(other.batches({ min: 2, max: 2, linger: FOREVER }))).map(bits)).toEqual([
      [1, 2],
      [3, 4],
      [5],
    ]);
  });

  it('fails waits and finishes iterators once nothing is left', async () => {
    const port = open();
    const waits = [port.getn({ min: 5 }), port.getn({ min: 6, timeout: FOREVER })].map(track);
    const loop = collect(port.batches({ min: 7 }));
    send(port, 1);
    port.end();
    expect(await loop).toEqual([]);
    await turn();
    expect([bits(waits[0].value), waits[1].error]).toEqual([[1], coded('EPIPE')]);
    await expect(port.get()).rejects.toEqual(coded('EPIPE', /nothing is left/));
    await expect(port.getn({ timeout: 0 })).rejects.toEqual(coded('EPIPE'));
    expect([port.tryGet(), port.tryGetn()]).toEqual([undefined, []]);
  });

  it('can be called from the loop, again, and after the close', async () => {
    const port = open();
    sendAll(port, 1, 2);
    const seen = [];
    for await (const { events } of port) seen.push(events, port.end());
    expect(seen).toEqual([1, undefined, 2, undefined]);
    await port.close();
    port.end();
    expect(port.ended).toBe(true);
  });

  it('silences what is armed, and accepts arming even when it is full', async () => {
    const port = open({ maxEvents: 2 });
    createTimer(port, { after: 0, interval: 1, user: 'queued' });
    const late = createTimer(port, { after: FOREVER });
    port.end();
    late.set({ after: 0 });
    createTimer(port, { after: 0 });
    await open().get({ timeout: 5 });
    expect((await collect(port)).map(({ user }) => user)).toEqual(['queued']);
    await open().get({ timeout: 5 });
    expect(port.pending).toBe(0);
  });

  it('discards a silenced slot at the close, as its source expects of one that it has sent', async () => {
    const port = open();
    const [end, onDiscard] = [vi.fn(), vi.fn()];
    const host = hostOn(port, { end });
    const slot = host.alloc({ onDiscard });
    port.end();
    port.end();
    slot.send(1);
    expect([slot.queued, port.pending, host.ended, host.room, host.full]).toEqual([
      true,
      0,
      true,
      0,
      true,
    ]);
    await port.close();
    expect([end.mock.calls.length, onDiscard.mock.calls.length]).toEqual([1, 1]);
  });

  it('stops a feed that knows nothing of the end, without an error', async () => {
    const port = open({ maxEvents: 1 });
    const host = hostOn(port);
    const feed = (async () => {
      for (let count = 1; ; count++) (await host.allocWait()).send(count);
    })().catch((error) => host.report(error));
    await until(() => port.stats().waitingSenders === 1);
    port.end();
    await feed;
    expect(host.tryPost(9)).toBe(false);
    expect(bits(await collect(port))).toEqual([1]);
  });

  it('waits for work in flight, and refuses more', async () => {
    const port = open();
    const host = hostOn(port);
    const [done, abandoned] = [host.alloc({ inFlight: true }), host.alloc({ inFlight: true })];
    port.end();
    expect(() => host.alloc({ inFlight: true })).toThrow(coded('EPIPE'));
    const [loop, drained] = [track(collect(port)), track(port.drained())];
    done.send(7);
    await turn();
    expect([loop.settled, drained.settled]).toEqual([false, false]);
    abandoned.free();
    await until(() => loop.settled && drained.settled);
    expect([bits(loop.value), drained.error]).toEqual([[7], undefined]);
  });

  it("still passes on alerts and a source's failure", async () => {
    const port = open();
    hostOn(port, {
      end() {
        throw new Error('cracked');
      },
    });
    port.end();
    await expect(collect(port)).rejects.toEqual(coded('EIO', /cracked/));
    setAlert(port, 5);
    expect(bits(await collect(port))).toEqual([5]);
  });

  it('is drained without an end, once the consumer has nothing more to send', async () => {
    const port = open();
    const idle = hostOn(port).alloc();
    await port.drained();
    send(port, 3);
    const drained = port.drained();
    const seen = [];
    void (async () => {
      for await (const { events } of port)
        if (seen.push(events) && events > 0) send(port, events - 1);
    })();
    await drained;
    expect([seen, port.ended]).toEqual([[3, 2, 1, 0], false]);
    idle.free();
  });

  it('fails drained() on an abort, and on a close that discards events', async () => {
    const port = open();
    const controller = new AbortController();
    send(port, 1);
    const [aborted, closed] = [port.drained({ signal: controller.signal }), port.drained()].map(
      track,
    );
    controller.abort('stop');
    await Promise.all([port.close(), turn()]);
    expect([aborted.error, closed.error]).toEqual(['stop', coded('EBADF')]);
    await expect(port.drained()).rejects.toEqual(coded('EBADF'));
  });

  it('resolves drained() if the close follows the last take at once', async () => {
    const port = open();
    send(port, 1);
    const drained = port.drained();
    port.tryGet();
    void port.close();
    await expect(drained).resolves.toBeUndefined();
  });

  it('shows its state, and that of all that it hands out', async () => {
    const port = open({ maxEvents: 9 });
    const host = hostOn(port);
    const slot = host.alloc({ user: 'mine' });
    slot.send(4);
    expect(inspect(port)).toMatch(/^\w*Port \{.*pending: 1,.*maxEvents: 9,.*ended: false/s);
    expect(inspect(port.batches({ min: 2 }))).toMatch(/^PortIterator \{.*min: 2/s);
    expect(inspect(host)).toMatch(/^SourceHost \{.*'test:probe',\s+slots: 1/s);
    expect(inspect(slot)).toMatch(/^Slot \{.*user: 'mine',\s+queued: true/s);
    expect(inspect(createTimer(port, { interval: FOREVER }))).toMatch(
      /^PortTimer \{.*interval: 3600000/s,
    );
    await port.close();
    expect(inspect(port)).toMatch(/closed: true/);
  });
}
