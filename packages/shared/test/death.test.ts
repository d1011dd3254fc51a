import { readFileSync } from 'node:fs';
import { send, sendMany } from '@ports/source-user';
import { describe, expect, it } from 'vitest';
import { Layout, Run } from '../src/layout/layout.js';
import { killAtEachStep } from './injection.js';
import { kinds, pathOf } from './kit.js';

const ATTACH = 'const port = attachPort(handle);';
const letters = (events) => events.map(({ user }) => user[0]).join('');
const value = (letter: string, length = 70) => letter.repeat(length);

/** The different results, in the order of the steps that first gave them. */
const distinct = (results: string[]) => [...new Set(results)];

describe.each(kinds)('a death among $kind', ({ open, start }) => {
  it.each([
    ['send', `send(port, 1, 'b'.repeat(70))`, ['az', 'abz']],
    ['sendMany', `sendMany(port, 1, ['b'.repeat(70), 'c'.repeat(70)])`, ['az', 'abcz']],
  ])('at each step of %s leaves all of it or none, and no lock', async (_, act, results) => {
    const ports = Array.from({ length: 20 }, () => open({ maxEvents: 4, maxBytes: 280 }));
    for (const port of ports) send(port, 1, value('a'));
    expect(await killAtEachStep(start, ports, { prepare: ATTACH, act })).toBeGreaterThan(0);
    const batches = ports.map((port) => (send(port, 1, value('z')), port.tryGetn()));
    expect(batches.flat().every(({ user }) => user === value(user[0]))).toBe(true);
    expect(distinct(batches.map(letters))).toEqual(results);
  });

  it('at each step of an association leaves the shared ones whole', async () => {
    const source = `{ name: 'pin', apiVersion: 1, processWide: true, attach: (host) => ({ host }) }`;
    const ports = Array.from({ length: 50 }, () => open({ maxEvents: 8, maxBytes: 8 }));
    const slots = ports.map((port) => {
      const { host } = port.attach(eval(`(${source})`));
      const own = [1, 2, 3].map((object) => host.alloc({ object, keep: true }));
      for (const index of [2, 0]) own[index].send();
      return own;
    });
    const act = `port.attach(${source}).host.alloc({ object: 4, keep: true }).send();`;
    const finished = await killAtEachStep(start, ports, { prepare: ATTACH, act });
    const results = ports.map((port, index) => {
      slots[index][1].send();
      const result = [port.stats().reserved, port.tryGetn().map(({ object }) => object)];
      for (const slot of slots[index]) slot.free();
      return JSON.stringify(result);
    });
    expect([finished > 0, distinct(results)]).toEqual([true, ['[3,[3,1,2]]']]);
  });

  it('at each step of end() leaves the port open, or ended with its events', async () => {
    const ports = Array.from({ length: 12 }, () => open({ maxEvents: 4, maxBytes: 8 }));
    for (const port of ports) send(port, 1, 'a');
    expect(
      await killAtEachStep(start, ports, { prepare: ATTACH, act: 'port.end();' }),
    ).toBeGreaterThan(0);
    const results = [];
    for (const port of ports) {
      if (!port.ended) send(port, 1, 'z');
      port.end();
      const events = [];
      for await (const event of port) events.push(event);
      results.push(letters(events));
    }
    expect(distinct(results)).toEqual(['az', 'a']);
  });
});

describe.each(kinds)('a death on an acknowledging port of $kind', ({ open, start }) => {
  const capacity = { acknowledge: true, maxEvents: 5, maxBytes: 500 };

  /** Holds a, b and c, with acknowledged events behind them and the cursor near the blocks' end. */
  function openLoaded() {
    const port = open(capacity);
    send(port, 1, value('x', 280));
    port.ack(port.tryGet());
    for (const letter of 'abc') send(port, 1, value(letter));
    return port;
  }

  function blocksInUse(port): number {
    const { memory, name } = port.share();
    const words = new Int32Array(memory ?? readFileSync(pathOf(name)).buffer);
    const { runs, annex } = new Layout(capacity);
    const lengths = words
      .subarray(runs, annex)
      .filter((_, word) => word % Run.Words === Run.Length);
    return lengths.reduce((sum, length) => sum + length, 0);
  }

  /** What comes out, as in `a2 b1`, having checked that all the room is back afterwards. */
  function drain(port): string {
    port.stats();
    const events = port.tryGetn();
    for (const { user } of events) expect(user).toBe(value(user[0], user[0] === 'd' ? 200 : 70));
    port.ack(events);
    expect(port.stats()).toMatchObject({ pending: 0, reserved: 0, bytes: 0, attachments: 1 });
    // Two laps show that every cell is still there, and once only.
    for (let lap = 0; lap < 4; lap++) {
      const users = [...'vwxyz'].map((letter) => value(letter, 100));
      expect(sendMany(port, 1, users)).toBe(5);
      const again = port.tryGetn();
      expect(again.map(({ user, deliveries }) => deliveries === 1 && user)).toEqual(users);
      port.ack(again);
    }
    sendMany(port, 1, [0]);
    port.ack(port.tryGet());
    expect(blocksInUse(port)).toBe(0);
    return events
      .map(({ user, deliveries }) => user[0] + deliveries)
      .sort()
      .join(' ');
  }

  const HOLD = `${ATTACH} const [a, b, c] = port.tryGetn();`;
  const SEND_MANY = `sendMany(port, 1, ['d'.repeat(200), 'e'.repeat(70)]);`;
  const AGAIN = ['a2 b2 c2'];

  it.each([
    {
      what: 'send',
      steps: 25,
      prepare: ATTACH,
      act: `send(port, 1, 'd'.repeat(200));`,
      results: ['a1 b1 c1', 'a1 b1 c1 d1'],
    },
    {
      what: 'sendMany',
      steps: 35,
      prepare: ATTACH,
      act: SEND_MANY,
      results: ['a1 b1 c1', 'a1 b1 c1 d1 e1'],
    },
    {
      what: 'a take',
      steps: 12,
      prepare: ATTACH,
      act: 'port.tryGetn(2);',
      results: ['a1 b1 c1', 'a2 b2 c1'],
    },
    { what: 'ack', steps: 14, prepare: HOLD, act: 'port.ack([c, a]);', results: [...AGAIN, 'b2'] },
    { what: 'nak', steps: 20, prepare: HOLD, act: 'port.nak([c, a]);', results: AGAIN },
    {
      what: 'a redelivery',
      steps: 20,
      prepare: `${ATTACH} port.nak(port.tryGetn(2));`,
      act: 'port.tryGetn();',
      results: ['a2 b2 c1', 'a3 b2 c1', 'a3 b3 c1', 'a3 b3 c2'],
    },
    { what: 'close', steps: 35, prepare: HOLD, act: 'port.close();', results: AGAIN },
    {
      what: 'a sweep',
      steps: 50,
      earlier: { prepare: HOLD, act: '' },
      act: ATTACH,
      results: AGAIN,
    },
    {
      what: "the repair of a dead consumer's ack",
      steps: 60,
      earlier: { prepare: HOLD, act: 'port.nak(b); port.ack([c, a]);', step: 16 },
      act: ATTACH,
      results: ['b2'],
    },
    {
      what: "the repair of a dead sender's batch",
      steps: 30,
      earlier: { prepare: ATTACH, act: SEND_MANY, step: 22 },
      prepare: ATTACH,
      act: 'sendMany(port, 1, [Buffer.alloc(500)]);',
      results: ['a1 b1 c1'],
    },
  ])(
    'at each step of $what loses no event and no room',
    async ({ steps, earlier, results, ...last }) => {
      const ports = Array.from({ length: steps }, openLoaded);
      if (earlier) {
        const finished = await killAtEachStep(start, ports, { step: Infinity, ...earlier });
        expect(finished).toBe(earlier.step ? 0 : steps);
      }
      expect(await killAtEachStep(start, ports, last)).toBeGreaterThan(0);
      expect(distinct(ports.map(drain))).toEqual(results);
    },
  );
});
