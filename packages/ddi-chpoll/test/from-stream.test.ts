import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import {
  checkDriver,
  Epoll,
  EPOLLET,
  EPOLLIN,
  fromStream,
  poll,
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLOUT,
  POLLRDHUP,
  POLLRDNORM,
} from '@ports/ddi-chpoll';
import { expect, onTestFinished, test } from 'vitest';
import { coded, tempDir, turn, until } from '../../../tools/testing/helpers.js';

const EVERYTHING = POLLIN | POLLOUT | POLLRDHUP;
const stateOf = (stream: Readable | Writable) =>
  fromStream(stream).chpoll(EVERYTHING, false).revents;

async function awaitBits(stream: Readable | Writable, events: number) {
  const entry = { device: fromStream(stream), events, revents: 0 };
  await poll([entry]);
  return entry.revents;
}

async function readAll(stream: Readable) {
  const chunks = [];
  while ((await awaitBits(stream, POLLIN)) & POLLIN) chunks.push(stream.read());
  return chunks.filter((chunk) => chunk !== null);
}

async function connectedSockets() {
  const path = join(tempDir(), 'socket');
  const server = createServer({ allowHalfOpen: true }).listen(path);
  const near = connect({ path, allowHalfOpen: true });
  const [far] = (await once(server, 'connection')) as [Socket];
  onTestFinished(() => void [near.destroy(), far.destroy(), server.close()]);
  return [near, far];
}

test("delivers all of a child's output, then hangs up", async () => {
  const child = spawn('head', ['-c', '1000000', '/dev/zero']);
  expect(Buffer.concat(await readAll(child.stdout))).toHaveLength(1_000_000);
  expect(stateOf(child.stdout) & POLLHUP).toBe(POLLHUP);
});

test('keeps the output of a child that exits before the first poll', async () => {
  const child = spawn('echo', ['kept']);
  fromStream(child.stdout);
  await once(child, 'exit');
  await turn();
  expect(String(await readAll(child.stdout))).toBe('kept\n');
});

test("a child's input is writable and never readable", async () => {
  const child = spawn('cat');
  expect(stateOf(child.stdin)).toBe(POLLOUT);
  child.stdin.end();
  expect(await awaitBits(child.stdin, 0)).toBe(POLLHUP);
});

test('a half-closed socket stays readable and writable until both sides end', async () => {
  const [near, far] = await connectedSockets();
  expect(stateOf(near)).toBe(POLLOUT);
  far.end('last');
  await until(() => stateOf(near) & POLLRDHUP);
  expect(String(near.read())).toBe('last');
  expect(stateOf(near)).toBe(EVERYTHING);
  near.end();
  expect(await awaitBits(near, 0)).toBe(POLLHUP);
});

test('a full socket becomes writable when it drains', async () => {
  const [near, far] = await connectedSockets();
  near.write(Buffer.alloc(4 << 20));
  expect(stateOf(near)).toBe(0);
  const waiting = awaitBits(near, POLLOUT);
  far.resume();
  expect(await waiting).toBe(POLLOUT);
});

test('more data on a readable socket is a new edge', async () => {
  const [near, far] = await connectedSockets();
  const epoll = new Epoll();
  epoll.add(fromStream(near), EPOLLIN | EPOLLET, 0);
  for (const text of 'abc') {
    far.write(text);
    expect(await epoll.wait()).toHaveLength(1);
  }
  expect(String(near.read())).toBe('abc');
});

test('an object stream gives every object and closes', async () => {
  const stream = Readable.from([1, 2, 3]);
  expect(await readAll(stream)).toEqual([1, 2, 3]);
  await until(() => stream.closed);
});

test('an error is POLLERR, not an uncaught exception', async () => {
  const stream = new PassThrough();
  const waiting = awaitBits(stream, POLLIN);
  stream.destroy(new Error('cable pulled'));
  expect(await waiting).toBe(POLLERR | POLLHUP);
});

test('a stream that ended before it was wrapped has hung up', async () => {
  const stream = new Writable().end();
  await once(stream, 'close');
  expect(await awaitBits(stream, POLLOUT)).toBe(POLLHUP);
});

test('a flowing stream polled for output goes on flowing', async () => {
  const stream = new PassThrough();
  const data = once(stream, 'data');
  expect(await awaitBits(stream, POLLOUT)).toBe(POLLOUT);
  stream.write('x');
  expect(String(await data)).toBe('x');
});

test('gives one device for each stream, and refuses anything else', () => {
  const stream = new PassThrough();
  expect(fromStream(stream)).toBe(fromStream(stream));
  for (const wrong of [null, 1, {}, process, new ReadableStream()]) {
    expect(() => fromStream(wrong as never)).toThrow(coded('EINVAL', /stream/));
  }
});

test('keeps the driver contract', async () => {
  let stream: PassThrough;
  const faults = await checkDriver({
    open: () => fromStream((stream = new PassThrough({ highWaterMark: 8 }))),
    conditions: [
      { events: POLLIN | POLLRDNORM, raise: () => stream.write('x'), clear: () => stream.read() },
      { events: POLLOUT, raise: () => stream.read(), clear: () => stream.write('0123456789') },
      { events: POLLHUP, raise: () => stream.end() },
      { events: POLLERR, raise: () => stream.destroy(new Error('broken')) },
    ],
  });
  expect(faults).toEqual([]);
});
