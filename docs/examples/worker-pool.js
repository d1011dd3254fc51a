// A pool of threads. This file is both the owner and, through its default export, the handler.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { isMainThread } from 'node:worker_threads';
import { createPool } from '@ports/jobs';

/** @param {string} text */
export default function digest(text) {
  return createHash('sha256').update(text).digest('hex');
}

if (isMainThread) {
  const pool = createPool(import.meta.url, { size: 2 });
  const texts = Array.from({ length: 20_000 }, (_, index) => `job ${index}`);
  const digests = await Promise.all(texts.map((text) => pool.run(text)));
  await pool.close();

  assert.deepEqual(digests, texts.map(digest));
  console.log(`2 workers finished ${digests.length} jobs`);
}
