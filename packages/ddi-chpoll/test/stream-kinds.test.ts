import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { createRequire } from 'node:module';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { inspect } from 'node:util';
import {
  Epoll,
  EPOLLIN,
  fromStream,
  poll,
  POLLERR,
  Poller,
  Pollhead,
  POLLHUP,
  POLLIN,
  POLLOUT,
  POLLRDHUP,
} from '@ports/ddi-chpoll';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { coded, startScript, tempDir, turn, until } from '../../../tools/testing/helpers.js';

const require = createRequire(import.meta.url);
const stateOf = (stream) => fromStream(stream).chpoll(POLLIN | POLLOUT | POLLRDHUP, false).revents;

async function awaitBits(stream, events: number) {
  const entry = { device: fromStream(stream), events, revents: 0 };
  await poll([entry]);
  return entry.revents;
}

async function listen(server) {
  const path = join(tempDir(), 'socket');
  await once(server.listen(path), 'listening');
  onTestFinished(() => void server.close());
  return path;
}

describe.each([
  ["Node's", PassThrough],
  ["readable-stream's", require('readable-stream').PassThrough],
])('%s PassThrough', (_, Kind) => {
  test('has the conditions of a model, and wakes its pollers for each new one', async () => {
    const actions = fc.constantFrom('write', 'write', 'fill', 'read', 'read', 'end', 'destroy');
    const steps = fc.array(actions, { maxLength: 12 });
    const property = fc.asyncProperty(steps, fc.boolean(), async (steps, emitClose) => {
      const stream = new Kind({ highWaterMark: 8, emitClose });
      let woken = 0;
      using poller = new Poller(fromStream(stream), (bits) => (woken |= bits));
      const model = { unread: 0, full: false, ended: false, destroyed: false };
      stream.on('drain', () => (model.full = false));
      for (const step of steps) {
        const before = poller.check(POLLIN | POLLOUT);
        woken = 0;
        if (step === 'read') {
          for (let chunk; (chunk = stream.read());) model.unread -= chunk.length;
        } else if (step === 'destroy') {
          model.destroyed = Boolean(stream.destroy());
        } else if (step === 'end') {
          if (!model.ended) model.ended = Boolean(stream.end());
        } else if (!model.ended) {
          const chunk = Buffer.alloc(step === 'fill' ? 20 : 1);
          model.unread += chunk.length;
          if (!stream.write(chunk)) model.full = true;
        }
        await turn();
        const now = poller.check(POLLIN | POLLOUT);
        expect(now & ~before & ~woken).toBe(0);
        if (model.destroyed) return void expect(now & ~POLLIN).toBe(POLLHUP);
        expect(now).toBe(
          (model.unread > 0 ? POLLIN : 0) |
            (model.full || model.ended ? 0 : POLLOUT) |
            (model.ended && (model.unread === 0 || now & POLLHUP) ? POLLHUP : 0),
        );
      }
    });
    await fc.assert(property, { numRuns: 150 });
  });
});

test.each([
  ['HTTP/1', http, (path) => http.get({ socketPath: path })],
  [
    'HTTP/2',
    http2,
    (path) => {
      const session = http2.connect('http://localhost', { createConnection: () => connect(path) });
      onTestFinished(() => session.destroy());
      return session.request();
    },
  ],
])('an %s response is writable only while it has room', async (_, protocol, ask) => {
  const server = protocol.createServer();
  const client = ask(await listen(server));
  onTestFinished(() => void client.destroy());
  const [, response] = await once(server, 'request');
  expect(stateOf(response)).toBe(POLLOUT);
  response.write(Buffer.alloc(4 << 20));
  expect(stateOf(response)).toBe(0);
  client.on('response', (message) => (message.resume ? message : client).resume());
  expect(await awaitBits(response, POLLOUT)).toBe(POLLOUT);
  response.end();
  expect(await awaitBits(response, POLLOUT)).toBe(POLLHUP);
});

test('a socket that connects again is as good as new', async () => {
  const path = await listen(createServer((peer) => peer.write('hello')));
  const socket = connect(`${path}-missing`);
  fromStream(socket);
  for (const lastState of [POLLERR | POLLHUP, POLLHUP]) {
    await new Promise((resolve) => socket.once('close', resolve));
    expect(stateOf(socket)).toBe(lastState);
    socket.connect(path);
    expect(await awaitBits(socket, POLLIN)).toBe(POLLIN);
    expect([String(socket.read()), stateOf(socket)]).toEqual(['hello', POLLOUT]);
    socket.destroy();
  }
});

test('standard output stays writable after its destroy', async () => {
  const { stdout } = await startScript(`
    import { fromStream, POLLOUT } from '@ports/ddi-chpoll';
    const device = fromStream(process.stdout);
    process.stdout.destroy();
    setTimeout(() => process.stdout.write(String(device.chpoll(POLLOUT).revents)));`).exited;
  expect(stdout).toBe(`${POLLOUT}`);
});

test('a stream with no buffer is asked for each chunk', async () => {
  const chunks = ['a', 'b', 'c', null];
  const stream = new Readable({ highWaterMark: 0, read: () => stream.push(chunks.shift()) });
  let text = '';
  while ((await awaitBits(stream, POLLIN)) & POLLIN) text += stream.read();
  expect(text).toBe('abc');
});

test("input is still heard after the stream's listeners were removed", async () => {
  const stream = new PassThrough();
  fromStream(stream);
  stream.removeAllListeners('readable');
  await turn();
  const waiting = awaitBits(stream, POLLIN);
  stream.write('x');
  expect(await waiting).toBe(POLLIN);
});

test('a pipe that is paused by its destination goes on afterwards', async () => {
  const [source, sink] = [new PassThrough(), new PassThrough({ highWaterMark: 1 })];
  source.pipe(sink);
  source.write('ab');
  await until(() => source.isPaused());
  fromStream(source);
  source.end('cd');
  expect((await sink.toArray()).join('')).toBe('abcd');
});

test('a stream that hides the state of a direction is refused', () => {
  const method = () => {};
  for (const parts of [
    { write: method, writable: true },
    { read: method, pipe: method, _readableState: { buffered: 0 } },
    { read: method, pipe: method, write: method, _writableState: new Writable()._writableState },
  ]) {
    const stream = Object.assign(new EventEmitter(), parts);
    expect(() => fromStream(stream as never)).toThrow(coded('EINVAL', /PassThrough/));
  }
});

test('every object shows its state', () => {
  using epoll = new Epoll();
  const device = fromStream(new PassThrough());
  epoll.add(device, EPOLLIN, 0);
  const poller = new Poller(epoll, () => {});
  poller.check(POLLIN);
  expect(
    [device, new Pollhead(), poller].map((each) => inspect(each, { compact: 9, breakLength: 200 })),
  ).toEqual([
    "StreamDevice { conditions: [ 'POLLOUT' ], pollers: 1 }",
    'Pollhead { size: 0 }',
    'Poller { device: Epoll { members: 1, waiters: 0, closed: false }, events: 1, subscribed: true }',
  ]);
});
