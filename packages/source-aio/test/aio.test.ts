import { execFileSync } from 'node:child_process';
import fs, { closeSync, constants, openSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import { createSharedPort } from '@ports/shared';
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
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { coded, startScript, tempDir, turn, until } from '../../../tools/testing/helpers.js';

function setUp({ content = '', maxEvents = 65536, flags = 'r+' } = {}) {
  const path = join(tempDir(), 'file');
  writeFileSync(path, content);
  const port = createPort({ maxEvents });
  const fd = openSync(path, flags);
  onTestFinished(() => port.close().then(() => closeSync(fd)));
  return { port, fd, path, text: () => readFileSync(path, 'utf8') };
}

function makeFifo() {
  const path = join(tempDir(), 'fifo');
  execFileSync('mkfifo', [path]);
  return path;
}

/** Holds back the real writes until the returned function is called. */
function delayWrites() {
  const { write } = fs;
  const held = [];
  const spy = vi.spyOn(fs, 'write').mockImplementation((...args) => void held.push(args));
  onTestFinished(() => spy.mockRestore());
  return () => {
    spy.mockRestore();
    for (const args of held) write(...args);
  };
}

const bytes = (text) => Buffer.from(text);

describe('reads and writes', () => {
  it('stores the result, then sends one event and frees the slot', async () => {
    const { port, fd } = setUp({ content: 'hello world' });
    const buffer = Buffer.alloc(8);
    const request = aioRead(port, { fd, buffer, position: 6, user: 'cookie' });
    expect([request.status, port.stats().reserved]).toEqual(['pending', 1]);
    const event = await port.get();
    expect(event).toMatchObject({ source: 'aio', events: AIOAREAD, user: 'cookie' });
    expect(event.object).toBe(request);
    expect(request).toMatchObject({ status: 'done', bytes: 5, error: undefined });
    expect([buffer.toString('utf8', 0, 5), port.stats().reserved]).toEqual(['world', 0]);
  });

  it('counts the end of the file and an empty buffer as success', async () => {
    const { port, fd } = setUp({ content: 'x' });
    aioRead(port, { fd, buffer: Buffer.alloc(4), position: 1 });
    aioRead(port, { fd, buffer: Buffer.alloc(0), position: 0 });
    aioWrite(port, { fd, buffer: Buffer.alloc(0) });
    for (const { object } of await port.getn({ min: 3 })) {
      expect(object).toMatchObject({ status: 'done', bytes: 0 });
    }
  });

  it.each([2 ** 32 + 5, 2n ** 32n + 5n])(
    'reaches position %s through any view',
    async (position) => {
      const { port, fd } = setUp();
      aioWrite(port, { fd, buffer: new Uint32Array([1, 2, 3]).subarray(1), position });
      expect((await port.get()).events).toBe(AIOAWRITE);
      expect(fs.fstatSync(fd).size).toBe(2 ** 32 + 13);
      const words = new Uint32Array(3);
      aioRead(port, { fd, buffer: new DataView(words.buffer, 4), position });
      await port.get();
      expect([...words]).toEqual([0, 2, 3]);
    },
  );

  it('appends in the order of submission', async () => {
    const { port, fd, text } = setUp({ flags: 'a' });
    const lines = Array.from({ length: 300 }, (_, index) => `${index}\n`);
    for (const line of lines) aioWrite(port, { fd, buffer: bytes(line) });
    await port.getn({ min: lines.length });
    expect(text()).toBe(lines.join(''));
  });

  it('delivers failures as events', async () => {
    const { port, fd } = setUp({ flags: 'r' });
    const [full, directory] = [openSync('/dev/full', 'w'), openSync(tempDir(), 'r')];
    const buffer = bytes('x');
    const requests = [
      aioWrite(port, { fd, buffer, position: 0 }),
      aioWrite(port, { fd: full, buffer }),
      aioRead(port, { fd: directory, buffer }),
      aioFsync(port, { fd: 2 ** 30 }),
    ];
    await port.getn({ min: 4 });
    [full, directory].forEach((number) => closeSync(number));
    expect(requests.map(({ status, bytes, error }) => [status, bytes, error.code])).toEqual(
      ['EBADF', 'ENOSPC', 'EISDIR', 'EBADF'].map((code) => ['failed', 0, code]),
    );
  });

  it('takes a FileHandle, and never writes to what took its number', async () => {
    const { port, path, text } = setUp();
    const handle = await open(path, 'r+');
    aioWrite(port, { fd: handle, buffer: bytes('kept') });
    await port.get();
    const waiting = aioWrite(port, { fd: handle, buffer: bytes('lost'), position: 0 });
    const closing = handle.close();
    const late = aioRead(port, { fd: handle, buffer: Buffer.alloc(1) });
    await Promise.all([closing, port.getn({ min: 2 })]);
    expect([waiting.error, late.error]).toEqual([coded('EBADF'), coded('EBADF')]);
    expect(text()).toBe('kept');
  });

  it('completes during a blocking wait on a shared port', () => {
    const { fd } = setUp();
    const port = createSharedPort();
    onTestFinished(() => port.close());
    aioWrite(port, { fd, buffer: bytes('abc') });
    aioFsync(port, { fd });
    const read = aioRead(port, { fd, buffer: Buffer.alloc(3), position: 0 });
    const events = port.getnSync({ min: 3, timeout: 30_000 });
    expect(events.map(({ object }) => object.status)).toEqual(['done', 'done', 'done']);
    expect(`${read.buffer}`).toBe('abc');
  });

  it('refuses a request on a full port, and does none of it', async () => {
    const { port, fd, text } = setUp({ maxEvents: 1 });
    aioWrite(port, { fd, buffer: bytes('a') });
    expect(() => aioWrite(port, { fd, buffer: bytes('b') })).toThrow(coded('EAGAIN'));
    await port.get();
    aioFsync(port, { fd });
    await port.get();
    expect(text()).toBe('a');
  });
});

describe('pipes and sockets', () => {
  const refusal = coded('ESPIPE', /@ports\/source-fd/);

  it('refuses a FIFO that reuses the number of a file', async () => {
    const { port, path } = setUp({ content: 'x' });
    const fifo = makeFifo();
    const buffer = Buffer.alloc(1);
    const fd = openSync(path, 'r');
    aioRead(port, { fd, buffer, position: 0 });
    await port.get();
    closeSync(fd);
    expect(openSync(fifo, constants.O_RDWR)).toBe(fd);
    expect(() => aioRead(port, { fd, buffer, position: 0 })).toThrow(refusal);
    expect(() => aioWrite(port, { fd, buffer })).toThrow(refusal);
    expect(() => aioFsync(port, { fd })).toThrow(refusal);
    expect(port.stats().reserved).toBe(0);
    closeSync(fd);
    expect(openSync(path, 'r')).toBe(fd);
    aioRead(port, { fd, buffer });
    expect((await port.get()).object.bytes).toBe(1);
    closeSync(fd);
  });

  it('blocks no thread when the number is reused under waiting requests', async () => {
    const { port, path } = setUp();
    const fifo = makeFifo();
    const buffer = Buffer.alloc(1);
    const fd = openSync(path, 'r');
    const requests = [aioRead(port, { fd, buffer }), aioRead(port, { fd, buffer, position: 0 })];
    closeSync(fd);
    expect(openSync(fifo, constants.O_RDWR)).toBe(fd);
    expect(() => aioRead(port, { fd, buffer })).toThrow(refusal);
    requests.push(aioRead(port, { fd, buffer, position: 0 }));
    await port.getn({ min: 3 });
    closeSync(fd);
    expect(requests.map(({ error }) => error)).toEqual([refusal, refusal, refusal]);
  });

  it('refuses a socket', async () => {
    const { exited } = startScript(`
      import { createPort } from '@ports/core';
      import { aioRead } from '@ports/source-aio';
      aioRead(createPort(), { fd: 0, buffer: Buffer.alloc(1) });`);
    expect((await exited).stderr).toMatch(/ESPIPE: aio_read: fd 0 is a socket/);
  });
});

describe('fsync', () => {
  it.each([
    [false, 'fsync'],
    [true, 'fdatasync'],
  ])(
    'with dataOnly %s waits for earlier writes of any port, then calls %s',
    async (dataOnly, call) => {
      const { port, fd } = setUp();
      const other = setUp().port;
      const flush = vi.spyOn(fs, call);
      onTestFinished(() => flush.mockRestore());
      const resume = delayWrites();
      aioWrite(other, { fd, buffer: bytes('a'), position: 0 });
      const request = aioFsync(port, { fd, dataOnly });
      aioRead(port, { fd, buffer: Buffer.alloc(1), position: 0 });
      expect((await port.get()).events).toBe(AIOAREAD);
      expect(flush).not.toHaveBeenCalled();
      resume();
      expect((await port.get()).events).toBe(AIOFSYNC);
      expect([request.status, other.pending, flush.mock.calls.length]).toEqual(['done', 1, 1]);
    },
  );
});

describe('cancel', () => {
  it('stops a request that has not started, which still sends its event', async () => {
    const { port, fd, text } = setUp();
    const request = aioWrite(port, { fd, buffer: bytes('never') });
    aioFsync(port, { fd });
    expect([request.cancel(), request.cancel()]).toEqual([true, false]);
    expect(request).toMatchObject({ status: 'cancelled', bytes: 0, error: coded('ECANCELED') });
    expect((await port.getn({ min: 2 })).map(({ events }) => events)).toEqual([
      AIOAWRITE,
      AIOFSYNC,
    ]);
    expect(text()).toBe('');
  });

  it('stops all of a backlog but what the pool has been given', async () => {
    const { port, fd, text } = setUp();
    const resume = delayWrites();
    const requests = Array.from({ length: 500 }, (_, position) =>
      aioWrite(port, { fd, buffer: bytes('x'), position }),
    );
    await turn();
    const unstoppable = requests.filter((request) => !request.cancel());
    resume();
    await port.getn({ min: 500 });
    expect(unstoppable.map(({ status }) => status)).toEqual(Array(64).fill('done'));
    expect(text()).toBe('x'.repeat(64));
  });
});

describe('lists', () => {
  it('sends an event for each request, then one for the list', async () => {
    const { port, fd, text } = setUp({ content: 'abcd' });
    const buffer = Buffer.alloc(2);
    const entries = [
      { opcode: LIO_READ, fd, buffer, position: 0, user: 'read' },
      null,
      { opcode: LIO_NOP },
      { opcode: LIO_WRITE, fd, buffer: bytes('XYZ'), position: 2, user: 'write' },
    ];
    const list = aioList(port, entries, { user: 'list' });
    const events = await port.getn({ min: 3 });
    expect(events.pop()).toEqual({ source: 'aio', object: list, events: AIOLIO, user: 'list' });
    expect(events.map(({ user }) => user).sort()).toEqual(['read', 'write']);
    expect([list.status, list.bytes, `${buffer}`, text()]).toEqual(['done', 5, 'ab', 'abXYZ']);
  });

  it('sends its event when there is nothing to do', () => {
    const { port } = setUp();
    aioList(port, [{ opcode: LIO_NOP }]);
    expect(port.tryGet()).toMatchObject({ events: AIOLIO, object: { status: 'done' } });
  });

  it('carries on past a refused entry, and fails with EIO', async () => {
    const { port, fd, text } = setUp();
    const fifo = openSync(makeFifo(), constants.O_RDWR);
    const list = aioList(
      port,
      [fifo, fd].map((fd) => ({ opcode: LIO_WRITE, fd, buffer: bytes('x') })),
    );
    await port.getn({ min: 3 });
    closeSync(fifo);
    expect([list.status, list.error, text()]).toEqual(['failed', coded('EIO', /ESPIPE/), 'x']);
  });

  it('starts nothing if it does not fit or has a malformed entry', () => {
    const { port, fd } = setUp({ maxEvents: 3 });
    const entry = { opcode: LIO_WRITE, fd, buffer: bytes('x') };
    expect(() => aioList(port, [entry, entry, entry])).toThrow(coded('EAGAIN'));
    expect(() => aioList(port, [entry, { ...entry, opcode: 9 }])).toThrow(
      coded('EINVAL', /requests\[1\]\.opcode/),
    );
    for (const requests of [[], Array(4097).fill(entry), entry, [5]]) {
      expect(() => aioList(port, requests)).toThrow(coded('EINVAL', /requests/));
    }
    expect(port.stats().reserved).toBe(0);
  });

  it('is cancelled as a whole', () => {
    const { port, fd } = setUp();
    const list = aioList(port, Array(3).fill({ opcode: LIO_WRITE, fd, buffer: bytes('x') }));
    expect([list.cancel(), list.cancel()]).toEqual([true, false]);
    expect(port.tryGetn().map(({ object }) => object.status)).toEqual(Array(4).fill('cancelled'));
  });
});

describe('closing the port', () => {
  it('waits for all the I/O, cancels none and leaks no slot', async () => {
    const { port, fd, text } = setUp();
    aioFsync(port, { fd });
    await until(() => port.pending === 1);
    const resume = delayWrites();
    aioList(
      port,
      Array.from({ length: 200 }, (_, position) => ({
        opcode: LIO_WRITE,
        fd,
        buffer: bytes('x'),
        position,
      })),
    );
    let closed = false;
    const closing = port.close().then(() => (closed = true));
    await turn();
    expect(closed).toBe(false);
    resume();
    await closing;
    expect([text(), port.stats().reserved]).toEqual(['x'.repeat(200), 0]);
    expect(() => aioFsync(port, { fd })).toThrow(coded('EBADF'));
  });
});

it.each([
  [{ fd: -1 }, /fd/],
  [{ fd: 1.5 }, /fd/],
  [{ fd: '3' }, /fd/],
  [{ fd: undefined }, /fd/],
  [{ buffer: 'text' }, /buffer/],
  [{ buffer: new ArrayBuffer(1) }, /buffer/],
  [{ position: -1 }, /position/],
  [{ position: NaN }, /position/],
  [{ position: 2n ** 60n }, /position/],
  [{ offset: 0 }, /offset/],
])('refuses the bad input %o', (change, message) => {
  const { port, fd } = setUp();
  expect(() => aioRead(port, { fd, buffer: bytes('x'), ...change })).toThrow(
    coded('EINVAL', message),
  );
  expect(port.stats().reserved).toBe(0);
});

it('refuses a missing port, missing options and a dataOnly that is no boolean', () => {
  const { port, fd } = setUp();
  expect(() => aioFsync(null, { fd })).toThrow(coded('EINVAL', /port/));
  expect(() => aioWrite(port)).toThrow(coded('EINVAL', /fd/));
  expect(() => aioFsync(port, { fd, dataOnly: 1 })).toThrow(coded('EINVAL', /dataOnly/));
});

it('ends every request once, writes exactly what was not cancelled, and keeps fsync in order', async () => {
  const { port, fd, text } = setUp({ flags: 'a+' });
  const step = fc.tuple(fc.constantFrom('append', 'read', 'fsync', 'cancel', 'pause'), fc.nat());
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 40, size: 'max' }),
    async (steps) => {
      fs.ftruncateSync(fd);
      const requests = [];
      const stopped = new Set();
      for (const [op, pick] of steps) {
        const user = requests.length;
        if (op === 'append') requests.push(aioWrite(port, { fd, buffer: bytes(`${user},`), user }));
        if (op === 'read')
          requests.push(aioRead(port, { fd, buffer: Buffer.alloc(4), position: 0, user }));
        if (op === 'fsync') requests.push(aioFsync(port, { fd, dataOnly: true, user }));
        if (op === 'cancel' && requests[pick % user]?.cancel()) stopped.add(pick % user);
        if (op === 'pause') await turn();
      }
      const order = (await port.getn({ min: requests.length })).map(({ user }) => user);
      expect(order.toSorted((a, b) => a - b)).toEqual([...requests.keys()]);
      let expected = '';
      for (const [index, { opcode, status }] of requests.entries()) {
        expect(status).toBe(stopped.has(index) ? 'cancelled' : 'done');
        if (status === 'done' && opcode === AIOAWRITE) expected += `${index},`;
        if (status === 'done' && opcode === AIOFSYNC) {
          expect(order.slice(order.indexOf(index)).filter((other) => other < index)).toEqual([]);
        }
      }
      expect([text(), port.stats().reserved]).toEqual([expected, 0]);
    },
  );
  await fc.assert(property, { numRuns: 40 });
});
