// Flushing, cancelling, lists, and the port's end.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import {
  AIOAREAD,
  AIOAWRITE,
  AIOFSYNC,
  aioFsync,
  AIOLIO,
  aioList,
  aioRead,
  aioWrite,
  LIO_NOP,
  LIO_READ,
  LIO_WRITE,
} from '@ports/source-aio';
import fc from 'fast-check';
import { bytes, turn } from './scene.js';

const writesTo = (fd, length) =>
  Array.from({ length }, (_, position) => ({
    opcode: LIO_WRITE,
    fd,
    buffer: bytes('x'),
    position,
  }));

export default {
  async 'fsync and fdatasync wait for earlier writes of any port, and hold up nothing'(scene) {
    for (const call of ['fsync', 'fdatasync']) {
      const { port, fd } = scene.setUp();
      const [other, writes, flushes] = [scene.port(), scene.delay('write'), scene.delay(call)];
      aioWrite(other, { fd, buffer: bytes('a'), position: 0 });
      const request = aioFsync(port, { fd, dataOnly: call === 'fdatasync' });
      aioRead(port, { fd, buffer: Buffer.alloc(1), position: 0 });
      assert.equal((await port.get()).events, AIOAREAD);
      assert.equal(flushes.calls.length, 0);
      writes.resume();
      await other.get();
      assert.equal(flushes.calls.length, 1);
      flushes.resume();
      assert.deepEqual([(await port.get()).events, request.status], [AIOFSYNC, 'done']);
    }
  },

  async 'cancel stops a request that has not started, which still sends its event'(scene) {
    const { port, fd, text } = scene.setUp();
    const request = aioWrite(port, { fd, buffer: bytes('never') });
    aioFsync(port, { fd });
    assert.deepEqual([request.cancel(), request.cancel()], [true, false]);
    assert.deepEqual(
      [request.status, request.bytes, request.error.code],
      ['cancelled', 0, 'ECANCELED'],
    );
    const events = await port.getn({ min: 2 });
    assert.deepEqual([...events.map(({ events }) => events), text()], [AIOAWRITE, AIOFSYNC, '']);
  },

  async 'cancel stops all of a backlog but the 64 that have started'(scene) {
    for (const transfer of [aioWrite, aioRead]) {
      const { port, fd, text } = scene.setUp({ content: '-'.repeat(500) });
      const requests = Array.from({ length: 500 }, (_, position) =>
        transfer(port, { fd, buffer: bytes('x'), position }),
      );
      await null;
      const unstoppable = requests.filter((request) => !request.cancel());
      await port.getn({ min: 500 });
      assert.deepEqual(
        unstoppable.map(({ status }) => status),
        Array(64).fill('done'),
      );
      const buffers = requests.map(({ buffer }) => buffer).join('');
      assert.equal(transfer === aioWrite ? text().lastIndexOf('x') : buffers.lastIndexOf('-'), 63);
    }
  },

  async 'a list sends an event for each request, then its own'(scene) {
    const { port, fd, text } = scene.setUp({ content: 'abcd' });
    const buffer = Buffer.alloc(2);
    const entries = [
      { opcode: LIO_READ, fd, buffer, position: 0, user: 'read' },
      null,
      { opcode: LIO_NOP },
      { opcode: LIO_WRITE, fd, buffer: bytes('XYZ'), position: 2, user: 'write' },
    ];
    const list = aioList(port, entries, { user: 'list' });
    const events = await port.getn({ min: 3 });
    assert.deepEqual(events.pop(), { source: 'aio', object: list, events: AIOLIO, user: 'list' });
    assert.deepEqual(events.map(({ user }) => user).sort(), ['read', 'write']);
    assert.deepEqual([list.status, list.bytes, `${buffer}`, text()], ['done', 5, 'ab', 'abXYZ']);
  },

  'a list with nothing to do sends its event'(scene) {
    const port = scene.port();
    const list = aioList(port, [{ opcode: LIO_NOP }]);
    assert.deepEqual([port.tryGet().events, list.status], [AIOLIO, 'done']);
  },

  async 'a list carries on past a refused entry, and fails with EIO'(scene) {
    const { port, fd, text } = scene.setUp();
    const fifo = scene.open(scene.fifo(), fs.constants.O_RDWR);
    const list = aioList(port, [...writesTo(fifo, 1), ...writesTo(fd, 1)]);
    await port.getn({ min: 3 });
    assert.deepEqual([list.status, text()], ['failed', 'x']);
    assert.match(list.error.message, /^EIO.*ESPIPE/);
  },

  'a list is cancelled as a whole'(scene) {
    const { port, fd } = scene.setUp();
    const list = aioList(port, writesTo(fd, 3));
    assert.deepEqual([list.cancel(), list.cancel()], [true, false]);
    assert.deepEqual(
      port.tryGetn().map(({ object }) => object.status),
      Array(4).fill('cancelled'),
    );
  },

  async 'closing the port waits for all the I/O, cancels none and leaks no slot'(scene) {
    const { port, fd, text } = scene.setUp();
    aioFsync(port, { fd: 2 ** 30 });
    const { resume } = scene.delay('write');
    aioList(port, writesTo(fd, 200));
    let isClosed = false;
    const closing = port.close().then(() => (isClosed = true));
    await turn();
    assert.equal(isClosed, false);
    resume();
    await closing;
    assert.deepEqual([text(), port.stats().reserved], ['x'.repeat(200), 0]);
    assert.throws(() => aioFsync(port, { fd }), { code: 'EBADF' });
  },

  async 'after the end all accepted I/O is delivered, and new I/O is EPIPE'(scene) {
    const { port, fd, text } = scene.setUp();
    const read = { fd, buffer: Buffer.alloc(1), position: 0 };
    aioList(port, writesTo(fd, 100));
    aioRead(port, read);
    aioFsync(port, { fd });
    port.end();
    for (const submit of [aioRead, aioWrite])
      assert.throws(() => submit(port, read), { code: 'EPIPE' });
    assert.throws(() => aioFsync(port, { fd }), { code: 'EPIPE' });
    assert.throws(() => aioList(port, [{ opcode: LIO_NOP }]), { code: 'EPIPE' });
    const statuses = [];
    const drained = port.drained().then(text);
    for await (const { object } of port) statuses.push(object.status);
    assert.deepEqual([statuses, await drained], [Array(103).fill('done'), 'x'.repeat(100)]);
  },

  async 'every request ends once, exactly what was not cancelled is written, and fsync keeps order'(
    scene,
  ) {
    const { port, fd, text } = scene.setUp({ flags: 'a+' });
    const submitters = {
      append: (user) => aioWrite(port, { fd, buffer: bytes(`${user},`), user }),
      write: (user) => aioWrite(port, { fd, buffer: bytes(`${user},`), position: 0, user }),
      read: (user) => aioRead(port, { fd, buffer: Buffer.alloc(4), position: 0, user }),
      fsync: (user) => aioFsync(port, { fd, dataOnly: true, user }),
    };
    const step = fc.tuple(fc.constantFrom(...Object.keys(submitters), 'cancel', 'pause'), fc.nat());
    const follow = async (steps) => {
      fs.ftruncateSync(fd);
      const [requests, stopped] = [[], new Set()];
      for (const [op, pick] of steps) {
        const user = requests.length;
        if (op in submitters) requests.push(submitters[op](user));
        if (op === 'cancel' && requests[pick % user]?.cancel()) stopped.add(pick % user);
        if (op === 'pause') await turn();
      }
      const order = (await port.getn({ min: requests.length })).map(({ user }) => user);
      assert.deepEqual(
        order.toSorted((a, b) => a - b),
        [...requests.keys()],
      );
      let expected = '';
      for (const [index, { opcode, status }] of requests.entries()) {
        assert.equal(status, stopped.has(index) ? 'cancelled' : 'done');
        if (status === 'done' && opcode === AIOAWRITE) expected += `${index},`;
        if (status === 'done' && opcode === AIOFSYNC) {
          assert.ok(order.slice(order.indexOf(index)).every((other) => other >= index));
        }
      }
      assert.deepEqual([text(), port.stats().reserved], [expected, 0]);
    };
    const property = fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), follow);
    await fc.assert(property, { seed: Number(process.env.PORTS_SEED ?? 1), numRuns: 25 });
  },
};
