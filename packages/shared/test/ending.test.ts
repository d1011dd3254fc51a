import { defineSource } from '@ports/core';
import { send, sendWait } from '@ports/source-user';
import { describe, expect, it } from 'vitest';
import { coded, turn, until } from '../../../tools/testing/helpers.js';
import { insideNextLock, WATCH_WRITES } from './injection.js';
import { attach, kinds } from './kit.js';

async function collect(port, onEvent = (event) => port.ack(event)) {
  const users = [];
  for await (const event of port) users.push((onEvent(event), event.user));
  return users;
}

describe.each(kinds)('the end of a port of $kind', ({ open, start }) => {
  it('reaches waiting senders, blocked consumers and later attachments', async () => {
    const [port, full] = [open(), open({ maxEvents: 1 })];
    const blocked = start(
      port,
      `say('ready'); try { port.getSync(); } catch (e) { say(e.code); } port.close();`,
    );
    await until(() => blocked.said.length);
    send(full, 1);
    const sending = sendWait(attach(full), 1);
    await turn();
    for (const each of [port, full]) each.end();
    await expect(sending).rejects.toEqual(coded('EPIPE'));
    await blocked.ended;
    expect(blocked.said).toEqual(['ready', 'EPIPE']);
    const late = attach(full);
    expect(late.stats()).toMatchObject({ ended: true, pending: 1, reserved: 1 });
    expect(await collect(late)).toHaveLength(1);
  });

  it.each([false, true])(
    'delivers every send that raced with it, acknowledge: %s',
    async (acknowledge) => {
      const port = open({ acknowledge, maxEvents: 64, maxBytes: 8 });
      const code = `let sent = 0;
      try { for (;;) sent += (data && sendMany(port, 1, [1, 2, 3])) || (await sendWait(port, 1), 1); }
      catch (error) { say([error.code, sent]); port.close(); }`;
      const senders = [true, false].map((many) => start(port, code, many));
      await until(() => port.stats().attachments === 3);
      let count = 0;
      const users = await collect(port, (event) => {
        port.ack(event);
        if (++count === 1000) port.end();
      });
      await Promise.all(senders.map(({ ended }) => ended));
      const [[first, some], [second, more]] = senders.map(({ said }) => said[0]);
      expect([first, second, some + more]).toEqual(['EPIPE', 'EPIPE', users.length]);
    },
  );

  it('waits for a send that is held up inside the lock', async () => {
    const port = open();
    const sender = start(
      [port],
      `${WATCH_WRITES}
      const own = attachPort(handles[0]);
      send(own, 1, 'first');
      ${insideNextLock(`
        say('inside');
        while (!own.ended);
        // Longer than end() waits for the lock.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);`)}
      send(own, 1, 'late');`,
    );
    await until(() => sender.said.length);
    port.end();
    expect(await collect(port)).toEqual(['first', 'late']);
  });

  it('finishes iterators, and drains, only when nothing can come again', async () => {
    const port = open({ acknowledge: true });
    send(port, 1, 'job');
    const event = port.tryGet();
    port.end();
    const heir = attach(port);
    const settled = [];
    const collected = collect(heir).finally(() => settled.push('iterator'));
    const drained = attach(port)
      .drained()
      .then(() => settled.push('drained'));
    await turn();
    expect(settled).toEqual([]);
    port.nak(event);
    expect(await collected).toEqual(['job']);
    await drained;
  });

  it('silences shared descriptors, but delivers those that are queued', async () => {
    const port = open();
    const attachHost = (host) => ({ host });
    const source = defineSource({
      name: 'pin',
      apiVersion: 1,
      processWide: true,
      attach: attachHost,
    });
    const { host } = port.attach(source);
    const slots = [1, 2].map((object) => host.alloc({ object, user: object, keep: true }));
    slots[0].send();
    const other = attach(port);
    other.end();
    slots.push(host.alloc({ object: 3, user: 3, keep: true }));
    for (const slot of slots.slice(1)) slot.send();
    expect(await collect(other)).toEqual([1]);
    expect(await collect(port)).toEqual([]);
    for (const slot of slots) slot.free();
  });
});
