import { EventEmitter, on } from 'node:events';
import { createInterface } from 'node:readline';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { send, sendAll, sendMany, sendWait } from '@ports/source-user';
import { expect, it } from 'vitest';
import { coded, turn, until } from '../../../../tools/testing/helpers.js';
import { type PortFactory, track } from './kit.js';

const users = (events) => events.map((event) => event.user);
const LETTERS = [...'abcdefgh'];

const inputs = {
  'an array': () => LETTERS,
  'a Readable': () => Readable.from(LETTERS),
  'a web stream': () => Readable.toWeb(Readable.from(LETTERS)),
  readline: () => createInterface({ input: Readable.from([LETTERS.join('\n')]) }),
};

/** Inputs that give 'a' and then nothing, each with a way to tell that it was let go. */
const idleInputs = {
  'a Readable'() {
    const stream = new PassThrough({ objectMode: true });
    stream.write('a');
    return [stream, () => stream.destroyed];
  },
  'a web stream'() {
    let cancelled = false;
    const stream = new ReadableStream({
      start: (out) => out.enqueue('a'),
      cancel: () => void (cancelled = true),
    });
    return [stream, () => cancelled && !stream.locked];
  },
  readline() {
    const input = new PassThrough();
    input.write('a\n');
    const lines = createInterface({ input });
    return [lines, () => lines.listenerCount('line') === 0];
  },
  'events.on'() {
    const emitter = new EventEmitter();
    const values = on(emitter, 'value', { highWaterMark: 1 });
    emitter.emit('value', 'a');
    return [values, () => emitter.listenerCount('value') === 0];
  },
};

export function feeding(open: PortFactory) {
  it('sends as many as fit, in order, and behind those that wait', async () => {
    const port = open({ maxEvents: 4 });
    expect([sendMany(port, 1, []), sendMany(port, 1, [1, 'two', { three: 3 }])]).toEqual([0, 3]);
    expect(sendMany(port, 2, [undefined, 5, 6])).toBe(1);
    const waiting = sendWait(port, 3, 'waited');
    expect(port.tryGet().user).toBe(1);
    expect(sendMany(port, 2, [5])).toBe(0);
    await waiting;
    expect(port.tryGetn().map(({ events, user }) => [events, user])).toEqual([
      [1, 'two'],
      [1, { three: 3 }],
      [2, undefined],
      [3, 'waited'],
    ]);
    expect(port.stats()).toMatchObject({ sent: 5, refused: 3 });
  });

  it('wakes as many waiters as it has sent events', async () => {
    const port = open();
    const waits = Promise.all([port.get(), port.get()]);
    sendMany(port, 1, ['a', 'b']);
    expect(users(await waits)).toEqual(['a', 'b']);
  });

  it.each(Object.keys(inputs))('sends all of %s through a small port', async (kind) => {
    const port = open({ maxEvents: 2 });
    const sent = sendAll(port, 1, inputs[kind]()).finally(() => port.end());
    const seen = [];
    for await (const { user } of port) seen.push(user);
    expect([await sent, seen]).toEqual([LETTERS.length, LETTERS]);
  });

  it('reads one value ahead at most, and releases a generator before it rejects', async () => {
    const port = open({ maxEvents: 2 });
    const state = { read: 0, released: false };
    async function* count() {
      try {
        for (;;) yield ++state.read;
      } finally {
        await turn();
        state.released = true;
      }
    }
    const sending = sendAll(port, 1, count());
    await until(() => port.stats().waitingSenders === 1);
    port.end();
    await expect(sending).rejects.toMatchObject({ code: 'EPIPE', sent: 2 });
    expect(state).toEqual({ read: 3, released: true });
  });

  const stops = {
    EPIPE: (port) => port.end(),
    EBADF: (port) => port.close(),
    ABORTED: (_, controller) => controller.abort(Object.assign(new Error(), { code: 'ABORTED' })),
  };
  it.each(
    Object.keys(idleInputs).flatMap((kind) => Object.keys(stops).map((code) => [kind, code])),
  )('lets go of %s that is idle, on %s', async (kind, code) => {
    const port = open();
    const controller = new AbortController();
    const [values, isReleased] = idleInputs[kind]();
    const sending = track(sendAll(port, 1, values, { signal: controller.signal }));
    await port.get();
    await turn();
    stops[code](port, controller);
    await until(() => sending.settled && isReleased());
    expect(sending.error).toMatchObject({ code, sent: 1 });
  });

  it("passes on the input's own error, with the count", async () => {
    const port = open();
    async function* failing() {
      yield* 'ab';
      throw new RangeError('cracked');
    }
    await expect(sendAll(port, 1, failing())).rejects.toMatchObject({
      name: 'RangeError',
      sent: 2,
    });
    await expect(sendAll(port, 1, 'text')).rejects.toEqual(coded('EINVAL', /values/));
    expect(users(port.tryGetn())).toEqual(['a', 'b']);
  });

  it("leaves no waiter behind a failed pipeline that is given the pipeline's signal", async () => {
    const port = open();
    const sink = new Writable({ objectMode: true, write: (_batch, _, done) => done() });
    const piped = pipeline(({ signal }) => port.batches({ signal }), sink);
    await until(() => port.stats().waiters === 1);
    sink.destroy(new Error('cracked'));
    await expect(piped).rejects.toThrow('cracked');
    send(port, 1, 'kept');
    await turn();
    expect(users(port.tryGetn())).toEqual(['kept']);
  });
}
