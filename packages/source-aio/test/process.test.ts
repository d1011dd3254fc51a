import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startScript, tempDir, workspaceRoot } from '../../../tools/testing/helpers.js';
import { BACKENDS, hasRing } from './backends.js';

const PRELUDE = `
  import assert from 'node:assert/strict';
  import { once } from 'node:events';
  import fs from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { parentPort, Worker } from 'node:worker_threads';
  import { createPort } from '@ports/core';
  import { aioBackend, aioRead } from '@ports/source-aio';
  const fd = fs.openSync(process.env.BLOCKS, 'r+');
  const maps = () => fs.readFileSync('/proc/self/maps', 'utf8');
  /** Some versions of libuv have a ring of their own. */
  const ringMappings = () => maps().split('io_uring').length;
  const readBlocks = (port) => Array.from({ length: 64 }, (_, index) =>
    aioRead(port, { fd, buffer: Buffer.alloc(4096), position: index * 65536 }));
  async function checkReads() {
    const port = createPort();
    readBlocks(port);
    for (const { object } of await port.getn({ min: 64 })) assert.equal(object.buffer[4095], 1);
  }
`;
const EVICT = `import { evict } from ${JSON.stringify(new URL('suite/scene.js', import.meta.url).href)};`;
const workerWith = (body: string) =>
  `new Worker(${JSON.stringify(PRELUDE + body)}, { eval: true, execArgv: ['--input-type=module'] })`;
const CLEAN_EXIT = { code: 0, signal: null, stdout: '', stderr: '' };

function run(body: string, backend = '', cwd = workspaceRoot) {
  const BLOCKS = join(tempDir(), 'blocks');
  writeFileSync(BLOCKS, Buffer.alloc(64 * 65536, 1));
  const env = { ...process.env, BLOCKS, PORTS_AIO_BACKEND: backend };
  return startScript(PRELUDE + body, { env, cwd }).exited;
}

describe.each(BACKENDS)('%s', (backend) => {
  test('reads in flight keep the process alive through garbage collection, and no longer', async () => {
    const body = `${EVICT}
      evict(fd);
      (() => {
        const port = createPort().unref();
        readBlocks(port);
        port.getn({ min: 64 }).then((events) => {
          console.log(events.filter(({ object }) => object.buffer.every((byte) => byte === 1)).length);
        });
      })();
      await null;
      gc();`;
    expect(await run(body, backend)).toEqual({ ...CLEAN_EXIT, stdout: '64\n' });
  });

  test('a forgotten port and its buffers are collected only after their reads', async () => {
    const body = `${EVICT}
      evict(fd);
      const buffers = readBlocks(createPort()).map(({ buffer }) => new WeakRef(buffer));
      await null;
      gc();
      const newer = buffers.map(() => Buffer.alloc(4096));
      while (buffers.some((buffer) => buffer.deref())) (await sleep(5), gc());
      assert.ok(newer.every((buffer) => buffer.every((byte) => byte === 0)));`;
    expect(await run(body, backend)).toEqual(CLEAN_EXIT);
  });

  test('an idle port leaves the event loop asleep, in the main thread and in a worker', async () => {
    const idle = `${EVICT}
      evict(fd);
      await checkReads();
      let turns = 0;
      const count = () => (turns++, setImmediate(count).unref());
      count();
      await sleep(200);
      assert.ok(turns < 20, turns + ' turns');`;
    expect(await run(`${idle} await once(${workerWith(idle)}, 'exit');`, backend)).toEqual(
      CLEAN_EXIT,
    );
  });

  test('a worker that is terminated with reads in flight leaks nothing, and spoils no memory', async () => {
    const worker = workerWith(`${EVICT}
      await checkReads();
      parentPort.postMessage(aioBackend());
      for (;;) (evict(fd), await checkReads());`);
    const body = `
      void [process.stdout, process.stderr];
      const openFds = () => fs.readdirSync('/proc/self/fd').length;
      const lockedMemory = () => /VmPin:.*/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[0];
      const before = [openFds(), lockedMemory(), ringMappings()];
      const newer = [];
      for (let delay = 0; delay < 6; delay++) {
        const worker = ${worker};
        assert.deepEqual(await once(worker, 'message'), ['${backend}']);
        await sleep(delay);
        await worker.terminate();
        for (let size = 4096; size <= 262144; size *= 2) {
          newer.push(new Uint8Array(size), new Uint8Array(new ArrayBuffer(size, { maxByteLength: size })));
        }
      }
      // The kernel lets go of a ring's pages when it has freed the ring.
      while (lockedMemory() !== before[1]) await sleep(10);
      assert.deepEqual([openFds(), lockedMemory(), ringMappings()], before);
      assert.ok(newer.every((memory) => !memory.includes(1)));`;
    expect(await run(body, backend)).toEqual(CLEAN_EXIT);
  });
});

describe('the choice of backend', () => {
  test.runIf(hasRing)('the main thread takes the ring unasked', async () => {
    const body = `
      const before = ringMappings();
      assert.equal(aioBackend(), 'io_uring');
      assert.ok(ringMappings() > before);`;
    expect(await run(body)).toEqual(CLEAN_EXIT);
  });

  test('a worker that has not asked for it never loads koffi, so it can be terminated at any time', async () => {
    const worker = workerWith(`await checkReads(); assert.equal(aioBackend(), 'threads');`);
    const body = `await once(${worker}, 'exit'); assert.doesNotMatch(maps(), /koffi/);`;
    expect(await run(body)).toEqual(CLEAN_EXIT);
  });

  const FALLS_BACK = `
    await checkReads();
    assert.equal(aioBackend(), 'threads');
    process.env.PORTS_AIO_BACKEND = 'io_uring';
    const port = createPort();
    assert.throws(() => readBlocks(port), { code: 'ENOTSUP', message: reason });
    assert.equal(port.stats().reserved, 0);`;

  test('without koffi the pool serves in silence, and forcing the ring says why not', async () => {
    const project = tempDir();
    for (const name of ['core', 'source-aio']) {
      for (const part of ['dist', 'package.json']) {
        const to = join(project, 'node_modules/@ports', name, part);
        cpSync(join(workspaceRoot, 'packages', name, part), to, { recursive: true });
      }
    }
    const body = `const reason = /koffi.*not installed/; ${FALLS_BACK}`;
    expect(await run(body, '', project)).toEqual(CLEAN_EXIT);
  });

  test.runIf(hasRing)('the same holds where seccomp refuses the ring', async () => {
    // As a container's does: load the call's number; if it is io_uring_setup, EPERM; else allow.
    const body = `
      import koffi from 'koffi';
      const prctl = koffi.load(null).func('int prctl(int, long, void *, long, long)');
      const filter = Buffer.alloc(32);
      [0x20, 0, 0x01000015, 425, 0x06, 0x50001, 0x06, 0x7fff0000].forEach((word, at) => filter.writeUInt32LE(word, 4 * at));
      const [NO_NEW_PRIVS, SECCOMP, FILTER] = [38, 22, 2];
      prctl(NO_NEW_PRIVS, 1, null, 0, 0);
      assert.equal(prctl(SECCOMP, FILTER, BigUint64Array.of(4n, koffi.address(filter)), 0, 0), 0);
      const reason = /EPERM/;
      ${FALLS_BACK}`;
    expect(await run(body)).toEqual(CLEAN_EXIT);
  });

  test('an unknown name is refused', async () => {
    const body = `assert.throws(() => readBlocks(createPort()), { code: 'EINVAL', message: /io_uring or threads/ });`;
    expect(await run(body, 'uring')).toEqual(CLEAN_EXIT);
  });
});
