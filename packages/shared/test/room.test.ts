import assert from 'node:assert/strict';
import { defineSource } from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { send, sendMany, sendWait, trySend } from '@ports/source-user';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded, turn, until } from '../../../tools/testing/helpers.js';
import { attach, kinds, threadPort } from './kit.js';

const HOLDER = `{ name: 'holder', apiVersion: 1, attach: (host) => ({ host }) }`;
const holder = defineSource(eval(`(${HOLDER})`));
const users = (events) => events.map(({ user }) => user);
const bytes = (length: number) => 'x'.repeat(length);
const everyPort = kinds.flatMap((kind) =>
  [false, true].map((acknowledge) => ({ ...kind, acknowledge })),
);

describe.each(everyPort)('the room of a port of $kind, acknowledge: $acknowledge', (kind) => {
  const { acknowledge, start } = kind;
  const open = (options = {}) =>
    kind.open({ acknowledge, maxEvents: 64, maxBytes: 100, ...options });
  const finish = (port, max?) => {
    const events = port.tryGetn(max);
    port.ack(events);
    return users(events);
  };

  it.each([
    ['a refusal', (port) => [1, 2, 3].map(() => trySend(port, 1, bytes(40)))],
    [
      'a short batch',
      (port) =>
        sendMany(
          port,
          1,
          [1, 2, 3].map(() => bytes(40)),
        ),
    ],
    ['its last byte', (port) => [1, 2].map(() => send(port, 1, bytes(50)))],
  ])('serves min and ends a linger when %s shows it full by bytes', async (_, fill) => {
    for (const options of [{ min: 10 }, { max: 10, linger: 600_000 }]) {
      const port = open();
      const batch = attach(port).getn(options);
      await turn();
      fill(port);
      const events = await batch;
      expect(events).toHaveLength(2);
    }
  });

  it('makes min wait again once room has come', async () => {
    const port = open();
    for (const length of [40, 40, 40]) trySend(port, 1, bytes(length));
    finish(port, 1);
    const batch = port.getn({ min: 3 });
    await turn();
    for (const user of 'ab') send(port, 1, user);
    expect(await batch).toHaveLength(3);
  });

  it('names the bound that was reached', () => {
    const port = open({ maxEvents: 3, quotas: { user: 2 } });
    const { host } = port.attach(holder);
    send(port, 1, bytes(60));
    expect(() => send(port, 1, bytes(60))).toThrow(coded('EAGAIN', /maxBytes is 100/));
    send(port, 1);
    expect(() => send(port, 1)).toThrow(coded('EAGAIN', /quota is 2/));
    host.post(1);
    expect(() => host.post(1)).toThrow(coded('EAGAIN', /maxEvents is 3/));
  });

  it("counts all attachments' posts and slots against a quota, until they die", async () => {
    const port = open({ quotas: { user: 2, holder: 3 } });
    const other = attach(port);
    expect(other.stats().quotas).toEqual({ user: 2, holder: 3 });
    const peer = start(
      port,
      `port.attach(${HOLDER}).host.alloc(); send(port, 1, 'a'); say(1); block();`,
    );
    await until(() => peer.said.length);
    const { host } = other.attach(holder);
    host.post(1, 'b');
    const slot = port.attach(holder).host.alloc();
    expect([host.tryAlloc(), sendMany(other, 1, ['c', 'd'])]).toEqual([undefined, 1]);

    const taken = port.tryGet();
    expect(trySend(other, 1, 'e')).toBe(!acknowledge);
    port.ack(taken);
    await peer.kill();
    other.stats();
    expect(host.room).toBe(1);
    slot.free();
    finish(port);
    expect(host.room).toBe(3);
  });

  describe('with a large sender waiting', () => {
    async function setUp() {
      const port = open();
      while (trySend(port, 1, bytes(10)));
      const large = attach(port);
      const controller = new AbortController();
      const sending = sendWait(large, 2, bytes(70), { signal: controller.signal }).then(
        () => 'sent',
        () => 'failed',
      );
      await turn();
      return { port, large, sending, abort: () => controller.abort() };
    }

    it('keeps its bytes from small senders, even from those that wait', async () => {
      const { port, sending } = await setUp();
      const small = attach(port);
      void (async () => {
        for (;;) await sendWait(small, 1, bytes(10));
      })().catch(() => {});
      let passed = 0;
      for (; passed < 50; passed++) {
        await until(() => port.pending);
        if (finish(port, 1)[0].length === 70) break;
        await turn();
      }
      expect([await sending, passed < 20]).toEqual(['sent', true]);
    });

    it.each(['abort', 'close'])('frees them at once on its %s', async (how) => {
      const { port, large, abort } = await setUp();
      finish(port, 2);
      expect([trySend(port, 1, 'a'), sendMany(port, 1, ['a']), trySend(port, 1, 5)]).toEqual([
        false,
        0,
        true,
      ]);
      if (how === 'abort') abort();
      else await large.close();
      expect(trySend(port, 1, 'a')).toBe(true);
    });

    it('frees them soon if it does not use them', async () => {
      const { port } = await setUp();
      finish(port);
      // The large sender's thread is this one, and so is busy.
      const deadline = performance.now() + 20_000;
      while (!trySend(port, 1, bytes(50))) assert(performance.now() < deadline);
      expect(finish(port)).toEqual([bytes(50)]);
    });

    it.runIf(acknowledge)('does not wait for a slow event on its behalf', async () => {
      const { port } = await setUp();
      port.tryGetn(4);
      finish(port);
      expect(trySend(port, 1, bytes(60))).toBe(true);
    });
  });

  it('sends none of a batch with a value that can never go', () => {
    const port = open();
    expect(() => sendMany(port, 1, ['a', bytes(101), 'b'])).toThrow(coded('EMSGSIZE'));
    expect(() => sendMany(port, 1, ['a', () => {}])).toThrow(coded('EINVAL'));
    expect(port.pending).toBe(0);
  });

  it('fails a send whose value closes the port', () => {
    const port = open();
    const closing = attach(port);
    const user = {
      get field() {
        return void closing.close();
      },
    };
    expect(() => send(closing, 1, user)).toThrow(coded('EBADF'));
    expect(port.pending).toBe(0);
  });
});

it.each([false, true])(
  'fits as much of a batch as of single sends, acknowledge: %s',
  (acknowledge) => {
    const value = fc.oneof(
      fc.double(),
      fc.constant(undefined),
      fc.string({ maxLength: 90, size: 'max' }),
      fc.string({ unit: 'binary' }),
      fc.uint8Array({ maxLength: 150, size: 'max' }),
      fc.record({ id: fc.nat(), text: fc.string() }, { noNullPrototype: true }),
    );
    const steps = fc.array(fc.tuple(fc.array(value), fc.nat(8)), { maxLength: 30, size: 'max' });
    const property = fc.property(steps, (steps) => {
      const options = { acknowledge, maxEvents: 9, maxBytes: 301 };
      using batched = createSharedPort(options);
      using single = createSharedPort(options);
      const queued = [];
      for (const [values, max] of steps) {
        let fitting = 0;
        while (fitting < values.length && trySend(single, 1, values[fitting]))
          queued.push(values[fitting++]);
        assert.equal(sendMany(batched, 1, values), fitting);
        assert.equal(batched.stats().bytes, single.stats().bytes);
        const events = batched.tryGetn(max);
        assert.deepEqual(users(events), queued.splice(0, max));
        batched.ack(events);
        single.ack(single.tryGetn(max));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  },
);

it('refuses more quotas than a shared port has room for, and keeps the most apart', () => {
  const names = Array.from({ length: 11 }, (_, index) => `source-${index}`);
  const quotas = (count) => Object.fromEntries(names.slice(0, count).map((name) => [name, 1]));
  for (const wrong of [quotas(11), { [bytes(241)]: 1 }]) {
    expect(() => createSharedPort({ quotas: wrong })).toThrow(coded('EINVAL', /10 sources/));
  }
  const port = threadPort({ quotas: quotas(10) });
  const hostOf = (name) => port.attach({ ...holder, name }).host;
  const hosts = Array.from({ length: 24 }, (_, index) => hostOf(`source-${index}`));
  const slots = hosts.map((host) => host.alloc());
  expect(hosts.filter((host) => !host.tryPost(1))).toHaveLength(10);
  expect(() => hostOf('another').post(1)).toThrow(coded('ENOSPC', /24 sources/));
  expect(attach(port).tryGetn().at(-1).source).toBe('source-23');
  for (const slot of slots) slot.free();
});
