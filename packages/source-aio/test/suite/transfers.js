import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { inspect } from 'node:util';
import { createSharedPort } from '@ports/shared';
import {
  AIOAREAD,
  AIOAWRITE,
  aioBackend,
  aioFsync,
  aioList,
  aioRead,
  aioWrite,
  LIO_READ,
} from '@ports/source-aio';
import fc from 'fast-check';
import { bytes, evict } from './scene.js';

const MIB = 2 ** 20;
const outcomeOf = ({ status, bytes, error }) => [status, bytes, error?.code];

export default {
  async 'stores the result, then sends one event and frees the slot'(scene) {
    const { port, fd } = scene.setUp({ content: 'hello world' });
    const buffer = bytes('........');
    const request = aioRead(port, { fd, buffer, position: 6, user: 'cookie' });
    assert.deepEqual([request.status, port.stats().reserved], ['pending', 1]);
    const { object, ...event } = await port.get();
    assert.deepEqual(event, { source: 'aio', events: AIOAREAD, user: 'cookie' });
    assert.equal(object, request);
    assert.deepEqual(outcomeOf(request), ['done', 5, undefined]);
    assert.deepEqual([`${buffer}`, port.stats().reserved], ['world...', 0]);
  },

  async 'a small read goes to the backend that is named'(scene) {
    const { port, fd } = scene.setUp({ content: 'x' });
    const { calls } = scene.delay('read');
    aioRead(port, { fd, buffer: Buffer.alloc(1), position: 0 });
    await null;
    assert.equal(aioBackend(), process.env.PORTS_AIO_BACKEND);
    const isExt4 = fs.statfsSync(scene.path('')).type === 0xef53;
    if (isExt4 || aioBackend() === 'threads')
      assert.equal(calls.length, aioBackend() === 'threads' ? 1 : 0);
  },

  async 'counts the end of the file and an empty buffer as success'(scene) {
    const { port, fd } = scene.setUp({ content: 'x' });
    aioRead(port, { fd, buffer: Buffer.alloc(4), position: 1 });
    aioRead(port, { fd, buffer: Buffer.alloc(0), position: 0 });
    aioWrite(port, { fd, buffer: Buffer.alloc(0) });
    for (const { object } of await port.getn({ min: 3 })) {
      assert.deepEqual(outcomeOf(object), ['done', 0, undefined]);
    }
  },

  async 'reaches a position past 4 GiB through any view'(scene) {
    for (const position of [2 ** 32 + 5, 2n ** 32n + 2n ** 31n]) {
      const { port, fd } = scene.setUp();
      aioWrite(port, { fd, buffer: new Uint32Array([1, 2, 3]).subarray(1), position });
      assert.equal((await port.get()).events, AIOAWRITE);
      assert.equal(fs.fstatSync(fd).size, Number(position) + 8);
      const words = new Uint32Array(3);
      aioRead(port, { fd, buffer: new DataView(words.buffer, 4), position });
      await port.get();
      assert.deepEqual([...words], [0, 2, 3]);
    }
  },

  async 'reads of any size and place, cached or not, give the bytes of the file'(scene) {
    const content = randomBytes(3 * MIB);
    const { port, fd } = scene.setUp({ content });
    const length = fc.oneof(
      { weight: 20, arbitrary: fc.nat(5000) },
      { weight: 4, arbitrary: fc.constantFrom(4096, 4097, 16384, 16385) },
      { weight: 1, arbitrary: fc.constantFrom(MIB, MIB + 1, 2.5 * MIB) },
    );
    const reads = fc.array(fc.tuple(fc.nat(content.length + 9), length), {
      minLength: 1,
      maxLength: 100,
      size: 'max',
    });
    const property = fc.asyncProperty(reads, fc.boolean(), async (reads, isCached) => {
      if (!isCached) evict(fd);
      for (const [position, length] of reads)
        aioRead(port, { fd, buffer: Buffer.alloc(length), position });
      for (const { object } of await port.getn({ min: reads.length })) {
        const { buffer, position, bytes } = object;
        assert.ok(
          buffer.subarray(0, bytes).equals(content.subarray(position, position + buffer.length)),
        );
      }
    });
    await fc.assert(property, { seed: Number(process.env.PORTS_SEED ?? 1), numRuns: 10 });
  },

  async "long reads at the descriptor's offset follow each other"(scene) {
    const content = randomBytes(3 * MIB);
    const { port, fd } = scene.setUp({ content });
    const reads = [0, 1].map(() => aioRead(port, { fd, buffer: Buffer.alloc(2 * MIB + 1) }));
    await port.getn({ min: 2 });
    assert.ok(
      Buffer.concat(reads.map(({ buffer, bytes }) => buffer.subarray(0, bytes))).equals(content),
    );
  },

  async 'reads a file that was opened with O_DIRECT'(scene) {
    const content = randomBytes(MIB);
    const { port, path } = scene.setUp({ content });
    const fd = scene.open(path, fs.constants.O_DIRECT);
    const aligned = new WebAssembly.Memory({ initial: 2 }).buffer;
    for (const length of [4096, 131072]) {
      const buffer = Buffer.from(aligned, 0, length);
      aioRead(port, { fd, buffer, position: 4096 });
      assert.equal((await port.get()).object.error, undefined);
      assert.ok(buffer.equals(content.subarray(4096, 4096 + length)));
    }
  },

  async 'reads files in memory and in /proc'(scene) {
    const [port, path] = [scene.port(), `/dev/shm/aio-test-${process.pid}`];
    fs.writeFileSync(path, 'in memory');
    const fds = [scene.open(path, 'r'), scene.open('/proc/sys/kernel/ostype', 'r')];
    fs.unlinkSync(path);
    const requests = [...fds, ...fds].map((fd) =>
      aioRead(port, { fd, buffer: Buffer.alloc(4), position: 1 }),
    );
    await port.getn({ min: 4 });
    assert.deepEqual(
      requests.map(({ buffer }) => `${buffer}`),
      ['n me', 'inux', 'n me', 'inux'],
    );
  },

  async 'delivers failures as events'(scene) {
    const { port, fd, path } = scene.setUp({ flags: 'r', content: 'x' });
    const buffer = bytes('x');
    const requests = [
      aioRead(port, { fd, buffer, position: 0 }),
      aioWrite(port, { fd, buffer, position: 0 }),
      aioRead(port, { fd: scene.open(path, 'a'), buffer, position: 0 }),
      aioWrite(port, { fd: scene.open('/dev/full', 'w'), buffer }),
      aioRead(port, { fd: scene.open(scene.path(''), 'r'), buffer, position: 0 }),
      aioFsync(port, { fd: 2 ** 30 }),
    ];
    await port.getn({ min: requests.length });
    assert.deepEqual(
      requests.slice(1).map(outcomeOf),
      ['EBADF', 'EBADF', 'ENOSPC', 'EISDIR', 'EBADF'].map((code) => ['failed', 0, code]),
    );
  },

  async 'never writes to a buffer that was transferred with the read in flight'(scene) {
    const { port, fd } = scene.setUp({ content: Buffer.alloc(4 * MIB, 1) });
    for (const length of [4096, 65536]) {
      evict(fd);
      const requests = Array.from({ length: 64 }, (_, index) =>
        aioRead(port, { fd, buffer: new Uint8Array(length), position: index * 65536 }),
      );
      await null;
      const originals = requests.map(({ buffer }) => buffer.buffer);
      const moved = structuredClone(originals, { transfer: originals });
      for (const memory of moved) new Uint8Array(memory).fill(2);
      await port.getn({ min: 64 });
      assert.ok(moved.every((memory) => Buffer.from(memory).equals(Buffer.alloc(length, 2))));
      assert.deepEqual(requests.map(outcomeOf), Array(64).fill(['failed', 0, 'EINVAL']));
    }
  },

  async 'a write whose buffer was transferred before it started fails'(scene) {
    const { port, fd, text } = scene.setUp();
    const { buffer } = aioWrite(port, { fd, buffer: new Uint8Array(100) });
    structuredClone(buffer.buffer, { transfer: [buffer.buffer] });
    assert.match((await port.get()).object.error.message, /^EINVAL.*transferred/);
    assert.equal(text(), '');
  },

  async 'completes during a blocking wait on a shared port'(scene) {
    const { fd } = scene.setUp();
    const port = scene.port({}, createSharedPort);
    aioWrite(port, { fd, buffer: bytes('abc') });
    aioFsync(port, { fd });
    const read = aioRead(port, { fd, buffer: Buffer.alloc(3), position: 0 });
    const events = port.getnSync({ min: 3, timeout: 30_000 });
    assert.deepEqual(
      events.map(({ object }) => object.status),
      ['done', 'done', 'done'],
    );
    assert.equal(`${read.buffer}`, 'abc');

    evict(fd);
    const { calls, resume } = scene.delay('read');
    aioRead(port, { fd, buffer: Buffer.alloc(3), position: 0 });
    await null;
    const isInPool = calls.length > 0;
    resume();
    const { object } = isInPool ? await port.get() : port.getSync({ timeout: 30_000 });
    assert.equal(`${object.buffer}`, 'abc');
  },

  async 'refuses a request on a full port, and does none of it'(scene) {
    const { port, fd, text } = scene.setUp({ maxEvents: 1 });
    aioWrite(port, { fd, buffer: bytes('a') });
    assert.throws(() => aioWrite(port, { fd, buffer: bytes('b') }), { code: 'EAGAIN' });
    await port.get();
    aioFsync(port, { fd });
    await port.get();
    assert.equal(text(), 'a');
  },

  async 'requests and lists show their state'(scene) {
    const { port, fd } = scene.setUp({ content: 'abc' });
    const list = aioList(port, [{ opcode: LIO_READ, fd, buffer: Buffer.alloc(8), position: 1 }]);
    await port.getn({ min: 2 });
    assert.equal(
      inspect(list, { compact: 9, breakLength: 200 }),
      `AioList { status: 'done', bytes: 2, requests: [ AioRequest { call: 'aio_read', fd: ${fd}, length: 8, position: 1, status: 'done', bytes: 2 } ] }`,
    );
    assert.match(inspect(aioFsync(port, { fd: 2 ** 30 })), /status: 'failed',\s+error: 'EBADF/);
  },
};
