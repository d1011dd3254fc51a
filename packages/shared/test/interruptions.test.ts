import { send, sendMany, trySend } from '@ports/source-user';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { until } from '../../../tools/testing/helpers.js';
import { Header } from '../src/layout/layout.js';
import { insideNextLock, WATCH_WRITES } from './injection.js';
import { attach, kinds, processPort, startProcess, threadPort } from './kit.js';

const users = (events) => events.map(({ user }) => user);

/** Code for a peer: a `vm` time-out ends `call` on `own` just after it has taken its lock. */
const interrupt = (call: string) => `${WATCH_WRITES}
  const [own, sibling] = [attachPort(handles[0]), attachPort(handles[0])];
  send(own, 1, 'first');
  const vm = await import('node:vm');
  for (let wasInside = false; !wasInside; ) {
    ${insideNextLock('wasInside = true; for (;;);')}
    try { vm.runInNewContext('call()', { call: () => ${call} }, { timeout: 30 }); } catch {}
  }`;

describe.each(kinds)('a lock that an interrupted call left among $kind', ({ open, start }) => {
  describe.each([
    ['send', `send(own, 1, 'never')`],
    ['take', 'own.tryGet()'],
  ])('in a %s', (_, call) => {
    it.each(['own', 'sibling'])(
      'is taken back by its thread, through its %s attachment',
      async (which) => {
        const peer = start(
          [open({ acknowledge: true })],
          `${interrupt(call)}
        trySend(${which}, 1, 'next');
        say(${which}.tryGetn().map(({ user }) => user));`,
        );
        await peer.ended;
        expect(peer.said).toEqual([['first', 'next']]);
      },
    );

    it('is given up when another thread wants it', async () => {
      const port = open({ acknowledge: true });
      const peer = start([port], `${interrupt(call)} say('idle'); setInterval(() => {}, 1e6);`);
      await until(() => peer.said.length);
      await until(() => trySend(port, 1, 'next'));
      expect(users(await port.getn({ min: 2 }))).toEqual(['first', 'next']);
    });
  });
});

it('keeps the verdicts that a consumer, stopped inside a take, holds up', async () => {
  const port = processPort({ acknowledge: true });
  sendMany(port, 1, ['acked', 'naked', 'theirs']);
  const [acked, naked] = port.tryGetn(2);
  const stopped = startProcess(
    [port],
    `${WATCH_WRITES}
    const own = attachPort(handles[0]);
    ${insideNextLock(`say('inside'); process.kill(process.pid, 'SIGSTOP');`)}
    say(own.tryGet().user);
    block();`,
  );
  await until(() => stopped.said.length);
  port.ack(acked);
  port.nak(naked);
  send(port, 1, 'new');
  expect(await port.get({ timeout: 0 })).toBeUndefined();
  await until(() => (stopped.signal('SIGCONT'), stopped.said.length === 2));
  expect(users(await port.getn({ min: 2 }))).toEqual(['naked', 'new']);
  expect([stopped.said[1], port.stats().reserved]).toEqual(['theirs', 3]);
});

/** Moves an idle port's positions on, as if so many events had passed. */
function skip(port, count: number): void {
  const words = new Int32Array(port.share().memory);
  const positions = [Header.Head, Header.Tail];
  if (words[Header.Version] === 2) positions.push(Header.Freed, Header.Reclaimed);
  for (const word of positions) words[word] += count;
}

it.each([2 ** 31, 2 ** 31 + 64, 2 ** 32 - 64])(
  'lets a take go on after %d events have passed it',
  (count) => {
    const port = threadPort({ maxEvents: 4 });
    const rival = attach(port);
    sendMany(port, 1, [1, 2]);
    const swap = vi.spyOn(Atomics, 'compareExchange');
    onTestFinished(() => swap.mockRestore());
    swap.mockImplementationOnce((...args) => {
      rival.tryGetn();
      skip(port, count);
      sendMany(rival, 1, [3, 4]);
      return Atomics.compareExchange(...args);
    });
    expect(users(port.tryGetn())).toEqual([3, 4]);
  },
);

it.each([false, true])('works on where its positions wrap, acknowledge: %s', (acknowledge) => {
  for (const start of [2 ** 31 - 8, 2 ** 32 - 8]) {
    const port = threadPort({ acknowledge, maxEvents: 4, maxBytes: 64, quotas: { user: 3 } });
    skip(port, start);
    for (let round = 0; round < 8; round++) {
      const sent = ['a', 'b', 'c'].map((letter) => letter + round);
      send(port, 1, sent[0]);
      expect(sendMany(port, 1, [...sent.slice(1), 'over'])).toBe(2);
      if (acknowledge) port.nak(port.tryGetn().reverse());
      const events = port.tryGetn();
      expect(users(events)).toEqual(sent);
      port.ack(events);
    }
  }
});
