import assert from 'node:assert/strict';
import { defineSource } from '@ports/core';
import { attachPort, createSharedPort } from '@ports/shared';
import { annexOf } from '@ports/shared/internal';
import { send, sendWait, trySend } from '@ports/source-user';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded, turn, until } from '../../../tools/testing/helpers.js';
import { attach, kinds, threadPort } from './kit.js';

const seen = (events) => events.map(({ user, deliveries }) => [user, deliveries]);
const plugIn = defineSource({ name: 'plug-in', apiVersion: 1, attach: (host) => ({ host }) });

describe.each(kinds)('an acknowledging port of $kind', ({ open: openAny, start }) => {
  const open = (options = {}) =>
    openAny({ acknowledge: true, maxEvents: 8, maxBytes: 512, ...options });

  it('keeps the room of a taken event until it is acknowledged', () => {
    const port = open({ maxEvents: 1 });
    send(port, 7, 'job');
    const event = port.tryGet();
    assert.deepEqual(event, {
      source: 'user',
      object: undefined,
      events: 7,
      user: 'job',
      deliveries: 1,
    });
    expect(port.stats()).toMatchObject({ pending: 0, unacknowledged: 1, reserved: 1, bytes: 3 });
    expect(trySend(port, 1)).toBe(false);
    port.ack(event);
    expect(port.stats()).toMatchObject({ pending: 0, unacknowledged: 0, reserved: 0, bytes: 0 });
    expect(trySend(port, 1)).toBe(true);
  });

  it('delivers what was given back ahead of newer events, in the order of sending', () => {
    const port = open();
    for (const user of 'abcd') send(port, 1, user);
    const [a, b, c] = port.tryGetn(3);
    port.nak(new Set([c, a]));
    port.ack(b);
    expect(seen(attach(port).tryGetn())).toEqual([
      ['a', 2],
      ['c', 2],
      ['d', 1],
    ]);
  });

  it('lets others pass an event that is given back again and again', () => {
    const port = open();
    for (const user of ['poison', 'a']) send(port, 1, user);
    port.attach(plugIn).host.alloc({ user: 'own' }).send();
    send(port, 1, 'b');
    const handled = [];
    for (let round = 0; round < 8; round++) {
      const event = port.tryGet();
      if (event.user === 'poison') port.nak(event);
      else handled.push((port.ack(event), event.user));
    }
    expect(handled).toEqual(['a', 'own', 'b']);
  });

  it('ignores a verdict on anything that the attachment does not hold', async () => {
    const port = open({ maxEvents: 1 });
    const other = attach(port);
    send(port, 1, 'old');
    const old = port.tryGet();
    port.ack([old, old]);
    for (const user of ['newer', 'newest']) {
      send(port, 1, user);
      const event = other.tryGet();
      for (const verdict of ['ack', 'nak']) {
        port[verdict](event);
        for (const wrong of [old, { ...event }, undefined, null, 3, 'text', [], [null]])
          other[verdict](wrong);
        port[verdict](old);
      }
      expect(port.stats()).toMatchObject({ pending: 0, unacknowledged: 1 });
      if (user === 'newer') other.ack(event);
      else await other.close().then(() => other.ack(event));
    }
    expect(seen(port.tryGetn())).toEqual([['newest', 2]]);
  });

  it("holds no other source's posts", () => {
    const port = open();
    port.attach(plugIn).host.post(1, 'note');
    expect(seen(port.tryGetn())).toEqual([['note', undefined]]);
    expect(port.stats()).toMatchObject({ reserved: 0, bytes: 0 });
  });

  it('lets any number of events pass slow ones, using every byte that those leave', () => {
    const port = open({ maxEvents: 4, maxBytes: 1000 });
    const slow = [1, 130, 69].map((length) => {
      send(port, 1, 'x'.repeat(300));
      port.ack(port.tryGet());
      send(port, 1, Buffer.alloc(length, length));
      return port.tryGet();
    });
    for (let round = 0; round < 2000; round++) {
      const user = String(round).padEnd(800, 'abcdefg');
      expect(trySend(port, 1, `${user}!`)).toBe(false);
      send(port, 1, user);
      const event = port.tryGet();
      assert.equal(event.user, user);
      port.ack(event);
    }
    port.nak(slow);
    expect(port.tryGetn().map(({ user }) => user)).toEqual(slow.map(({ user }) => user));
  });

  it.each(['this', 'another'])('wakes the waiters of %s attachment at once', async (which) => {
    const port = open({ maxEvents: 1 });
    const waiting = which === 'this' ? port : attach(port);
    send(port, 1, 'a');
    const first = port.tryGet();
    const again = waiting.get();
    await turn();
    port.nak(first);
    waiting.nak(await again);

    const third = port.tryGet();
    const sending = sendWait(waiting, 1, 'b');
    await turn();
    port.ack(third);
    await sending;
    expect(seen([third, port.tryGet()])).toEqual([
      ['a', 3],
      ['b', 1],
    ]);
  });

  const HOLD = `say(port.getnSync({ min: 2 }).length); block();`;

  it.each([
    ['waits', (port) => port.getn()],
    ['blocks', (port) => port.getnSync()],
    ['polls', (port) => until(() => port.pending).then(() => port.tryGetn())],
  ])("gives a dead holder's events to one that %s", async (_, fetch) => {
    const port = open();
    for (const user of 'ab') send(port, 1, user);
    const holder = start(port, HOLD);
    await until(() => holder.said.length);
    expect(await port.get({ timeout: 0 })).toBeUndefined();
    void holder.kill();
    expect(seen(await fetch(port))).toEqual([
      ['a', 2],
      ['b', 2],
    ]);
  });

  it('lets the annex hand an event back to the front, and tell who is gone', async () => {
    const port = open();
    const [annex, other] = [annexOf(port), attach(port)];
    for (const user of 'ab') send(port, 1, user);
    for (let round = 0; round < 3; round++) annex.handBack(port.tryGet());
    expect(seen([port.tryGet()])).toEqual([['a', 4]]);
    const { self } = annexOf(other);
    expect([annex.isGone(self), annex.isGone(annex.self)]).toEqual([false, false]);
    await other.close();
    attach(port);
    expect(annex.isGone(self)).toBe(true);
  });

  it('keeps a mark with an event, and words for its users', async () => {
    const port = open({ maxEvents: 1 });
    const other = attach(port);
    const [annex, otherAnnex] = [annexOf(port), annexOf(other)];
    expect(Array.from(annex.words)).toEqual(new Array(1026).fill(0));
    annex.words.fill(-1);
    for (let round = 0; round < 3; round++) {
      send(port, 1, 'job');
      const event = port.tryGet();
      expect(annex.markOf(event)).toBe(0);
      annex.mark(event, 5);
      port.nak(event);
      annex.mark(event, 6);
      const again = other.tryGet();
      expect([again.user, otherAnnex.markOf(again)]).toEqual(['job', 5]);
      other.ack(again);
    }
    expect(otherAnnex.words.every((word) => word === -1)).toBe(true);
    expect([annexOf(openAny()), annexOf(null)]).toEqual([undefined, undefined]);
  });
});

it('does nothing with a verdict on a port that does not acknowledge', () => {
  const port = threadPort();
  send(port, 1, 'four');
  expect(port.stats()).toMatchObject({ bytes: 4, unacknowledged: 0 });
  const event = port.tryGet();
  port.nak(event);
  expect(event).not.toHaveProperty('deliveries');
  expect(port.stats()).toMatchObject({ pending: 0, bytes: 0, unacknowledged: 0 });
  expect(() => createSharedPort({ acknowledge: 1 })).toThrow(coded('EINVAL', /acknowledge/));
});

it('acknowledges as a simple model does, with exact room', () => {
  const step = fc.record({
    action: fc.constantFrom('send', 'send', 'send', 'take', 'take', 'ack', 'ack', 'nak', 'close'),
    who: fc.nat(1),
    size: fc.nat(400),
  });
  const capacity = { acknowledge: true, maxEvents: 7, maxBytes: 700 };
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 300, size: 'max' }),
    async (steps) => {
      const first = createSharedPort(capacity);
      const ports = [attachPort(first.share()), attachPort(first.share())];
      const held = [[], []];
      const live = new Map();
      for (const [id, { action, who, size }] of steps.entries()) {
        const port = ports[who];
        const bytes = [...live.values()].reduce((sum, { user }) => sum + user.length, 0);
        const { pending, unacknowledged, bytes: inUse } = port.stats();
        const taken = held[0].length + held[1].length;
        assert.deepEqual([pending, unacknowledged, inUse], [live.size - taken, taken, bytes]);

        if (action === 'send') {
          const user = Buffer.from(Array.from({ length: size }, (_, index) => id + index));
          const fits = live.size < capacity.maxEvents && bytes + size <= capacity.maxBytes;
          assert.equal(trySend(port, id, user), fits);
          if (fits) live.set(id, { user, deliveries: 0 });
        } else if (action === 'take') {
          const events = port.tryGetn(size % 4);
          assert.equal(events.length, Math.min(size % 4, pending));
          for (const event of events) {
            const model = live.get(event.events);
            const earlier = [...live].filter(([sent]) => sent < event.events);
            assert(
              earlier.every(([, { deliveries }]) => deliveries > 0),
              'overtaken',
            );
            assert(!held.flat().some(({ events }) => events === event.events), 'held twice');
            assert.deepEqual([event.user, event.deliveries], [model.user, ++model.deliveries]);
            held[who].push(event);
          }
        } else if (action === 'close') {
          await port.close();
          [ports[who], held[who]] = [attachPort(first.share()), []];
        } else {
          const chosen = held[who].filter((_, index) => size & (1 << index));
          held[who] = held[who].filter((event) => !chosen.includes(event));
          port[action](chosen);
          if (action === 'ack') for (const { events } of chosen) live.delete(events);
        }
      }
      await Promise.all([first, ...ports].map((port) => port.close()));
    },
  );
  return fc.assert(property, { seed: 1, numRuns: 60 });
});
