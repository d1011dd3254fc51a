// Ships a growing log in batches of 100 lines, or 50 ms after a batch's first line. When the
// destination is slow the port fills and reading pauses, so memory stays bounded.
import assert from 'node:assert/strict';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout } from 'node:timers/promises';
import { createPort } from '@ports/core';
import { alertOnAbort, clearAlert, setAlert } from '@ports/source-alert';
import { FILE_MODIFIED, followFile } from '@ports/source-file';
import { sendWait } from '@ports/source-user';

const BATCH = 100;

/**
 * Sends each whole line of the file to `lines`, until `stop` aborts. `ports tail` shows how to go
 * on across rotations as well.
 * @param {string} path
 * @param {import('@ports/core').Port<string>} lines
 * @param {AbortSignal} stop
 */
async function readLines(path, lines, stop) {
  const changes = createPort();
  followFile(changes, path, FILE_MODIFIED);
  alertOnAbort(changes, stop);
  const file = await open(path);
  const decoder = new StringDecoder();
  let unfinished = '';

  async function readToEnd() {
    for (let read; (read = await file.read()).bytesRead > 0;) {
      const parts = (unfinished + decoder.write(read.buffer.subarray(0, read.bytesRead))).split(
        '\n',
      );
      unfinished = parts.pop() ?? '';
      for (const line of parts) await sendWait(lines, 0, line);
    }
  }

  // The alert is followed by one last read, like any change.
  for (let stopping = false; ; stopping = (await changes.get()).source === 'alert') {
    await readToEnd();
    if (stopping) break;
  }
  await Promise.all([file.close(), changes.close()]);
}

/**
 * @param {string} path
 * @param {(lines: string[]) => Promise<void>} upload
 * @param {AbortSignal} stop
 */
async function ship(path, upload, stop) {
  /** @type {import('@ports/core').Port<string>} */
  const lines = createPort({ maxEvents: 10 * BATCH });
  const reading = readLines(path, lines, stop).finally(() => setAlert(lines, 1));
  for await (const batch of lines.batches({ max: BATCH, linger: 50 })) {
    if (batch[0].source === 'user') await upload(batch.map((event) => event.user));
  }
  // An alert goes ahead of queued events, so the rest are still there.
  clearAlert(lines);
  while (lines.pending > 0) await upload(lines.tryGetn(BATCH).map((event) => event.user));
  await Promise.all([reading, lines.close()]);
}

const directory = mkdtempSync(join(tmpdir(), 'logs-'));
const path = join(directory, 'app.log');
writeFileSync(path, '');
const written = Array.from({ length: 5003 }, (_, index) => `request ${index} served ✓`);
/** @type {string[][]} */
const uploads = [];
const stop = new AbortController();
const shipping = ship(
  path,
  (lines) => setTimeout(1).then(() => void uploads.push(lines)),
  stop.signal,
);

for (const [index, line] of written.entries()) {
  appendFileSync(path, `${line}\n`);
  if (index % 500 === 0) await setTimeout(1);
}
stop.abort();
await shipping;

assert.deepEqual(uploads.flat(), written);
assert(uploads.every((lines) => lines.length > 0 && lines.length <= BATCH));
rmSync(directory, { recursive: true });
console.log(`shipped ${written.length} lines in ${uploads.length} batches`);
