// Copies a file with 16 requests in flight. Each of 16 buffers goes round by itself: read a block,
// write it, take the next block.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtemp, open, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createPort } from '@ports/core';
import { AIOAREAD, aioFsync, aioRead, aioWrite } from '@ports/source-aio';

const IN_FLIGHT = 16;
const BLOCK = 64 * 1024;

/**
 * @typedef {object} Block
 * @property {Buffer} buffer
 * @property {number} start Its offset in the file.
 * @property {number} length
 * @property {number} moved How much of it the current read or write has transferred.
 */

/**
 * @param {import('node:fs/promises').FileHandle} input
 * @param {import('node:fs/promises').FileHandle} output
 */
async function copy(input, output) {
  const { size } = await input.stat();
  /** @type {import('@ports/core').Port<Block>} */
  const port = createPort({ maxEvents: IN_FLIGHT });
  let nextStart = 0;
  let copied = 0;

  /** Asks for what is left of the block, since a transfer may be short. */
  const transfer = (/** @type {Block} */ block, /** @type {boolean} */ reading) =>
    (reading ? aioRead : aioWrite)(port, {
      fd: reading ? input : output,
      buffer: block.buffer.subarray(block.moved, block.length),
      position: block.start + block.moved,
      user: block,
    });

  const startBlock = (/** @type {Buffer} */ buffer) => {
    const length = Math.min(BLOCK, size - nextStart);
    if (length > 0) transfer({ buffer, start: nextStart, length, moved: 0 }, true);
    nextStart += length;
  };

  try {
    for (let count = 0; count < IN_FLIGHT; count++) startBlock(Buffer.alloc(BLOCK));
    while (copied < size) {
      const event = await port.get();
      assert(event.source === 'aio');
      const { object: request, user: block } = event;
      if (request.error) throw request.error;
      if (request.bytes === 0) throw new Error('the file shrank while it was being copied');

      const reading = event.events === AIOAREAD;
      block.moved += request.bytes;
      if (block.moved < block.length) {
        transfer(block, reading);
      } else if (reading) {
        transfer({ ...block, moved: 0 }, false);
      } else {
        copied += block.length;
        startBlock(block.buffer);
      }
    }
    const flush = aioFsync(port, { fd: output });
    await port.get();
    if (flush.error) throw flush.error;
  } finally {
    // Waits for whatever is still in flight, so that the files can be closed.
    await port.close();
  }
}

const directory = await mkdtemp(join(tmpdir(), 'file-copy-'));
try {
  const [from, to] = [join(directory, 'original'), join(directory, 'copy')];
  const content = randomBytes(8 * 1024 * 1024 + 123);
  await writeFile(from, content);
  const [input, output] = [await open(from, 'r'), await open(to, 'wx')];
  await copy(input, output).finally(() => Promise.all([input.close(), output.close()]));
  assert(content.equals(await readFile(to)), 'the copy differs');
  console.log(`copied ${content.length} bytes with ${IN_FLIGHT} requests in flight`);
} finally {
  await rm(directory, { recursive: true });
}
