import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import { aioFsync, aioRead, type AioRequest, aioWrite } from '@ports/source-aio';
import { evict } from '../../page-cache.js';
import { seededRandom } from '../random.js';

const BLOCK = 32768;
const BLOCKS = 256;
const IN_FLIGHT = 96;

/** What a request's outcome must pass. */
type Check = (request: AioRequest) => void;

/**
 * Reads, writes, appends and flushes at random against a model, with cancellations, evictions and
 * buffers that are transferred in mid-read.
 * @param onOpen Runs once the files are open, just before the first request.
 */
export async function runBlockStore(
  directory: string,
  requests: number,
  seed: number,
  onOpen?: () => void,
): Promise<void> {
  const random = seededRandom(seed);
  const [storePath, journalPath] = [join(directory, 'store'), join(directory, 'journal')];
  writeFileSync(storePath, Buffer.alloc(BLOCK * BLOCKS));
  writeFileSync(journalPath, '');
  await using store = await open(storePath, 'r+');
  await using journal = await open(journalPath, 'a');
  await using port = createPort<Check>();
  /** The byte that fills each block, and whether a request is using it. */
  const blocks = Array.from({ length: BLOCKS }, (_, index) => ({
    position: index * BLOCK,
    fill: 0,
    isBusy: false,
  }));
  const appended: number[] = [];
  const moved: Uint8Array[] = [];
  let submitted = 0;
  let lastRead: AioRequest | undefined;

  const read = (block: (typeof blocks)[number]): AioRequest => {
    const buffer = new Uint8Array(1 + random.below(random.below(4) ? 4096 : BLOCK));
    const user: Check = ({ status, bytes }) => {
      block.isBusy = false;
      if (status === 'cancelled') return;
      if (buffer.length === 0) return assert.equal(status, 'failed');
      assert(
        bytes === buffer.length && Buffer.alloc(bytes, block.fill).equals(buffer),
        'a read was wrong',
      );
    };
    return aioRead(port, { fd: store, buffer, position: block.position, user });
  };

  const write = (block: (typeof blocks)[number]): AioRequest => {
    const fill = random.below(255);
    const user: Check = ({ status, bytes }) => {
      block.isBusy = false;
      if (status === 'cancelled') return;
      assert.equal(bytes, BLOCK);
      block.fill = fill;
    };
    return aioWrite(port, {
      fd: store.fd,
      buffer: Buffer.alloc(BLOCK, fill),
      position: block.position,
      user,
    });
  };

  const append = (id: number): AioRequest => {
    const user: Check = ({ status }) => void (status === 'cancelled' || appended.push(id));
    const position = random.below(2) ? 0 : undefined;
    return aioWrite(port, { fd: journal, buffer: Uint32Array.of(id), position, user });
  };

  const submit = (): void => {
    const [roll, block] = [random.below(2000), random.pick(blocks)];
    let request;
    if (roll === 0) {
      request = aioFsync(port, {
        fd: journal,
        user: ({ status }) => assert.notEqual(status, 'failed'),
      });
    } else if (roll < 20) {
      request = append(submitted);
    } else if (block.isBusy) {
      return;
    } else {
      block.isBusy = true;
      request = roll < 100 ? write(block) : (lastRead = read(block));
    }
    submitted++;
    if (roll === 1999) evict(store.fd);
    if (random.below(20) === 0) request.cancel();
  };

  const transferLastRead = (): void => {
    const memory = lastRead?.status === 'pending' && (lastRead.buffer!.buffer as ArrayBuffer);
    if (memory)
      moved.push(new Uint8Array(structuredClone(memory, { transfer: [memory] })).fill(255));
    lastRead = undefined;
  };

  onOpen?.();
  for (let ended = 0; ended < requests;) {
    while (submitted < requests && submitted - ended < IN_FLIGHT) submit();
    if (random.below(8) === 0) await Promise.resolve().then(transferLastRead);
    for (const { object, user: check } of await port.getn()) {
      check(object as AioRequest);
      ended++;
    }
    for (const memory of moved.splice(0, ended < requests ? moved.length - 8 : moved.length)) {
      assert(
        memory.every((byte) => byte === 255),
        'a transferred buffer was written to',
      );
    }
  }
  const expected = Uint32Array.from(appended).sort();
  assert(readFileSync(journalPath).equals(new Uint8Array(expected.buffer)), 'the journal is wrong');
  assert.equal(port.stats().reserved, 0);
}
