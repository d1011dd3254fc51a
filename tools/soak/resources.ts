import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { openPortCount } from '@ports/core';
import { waitUntil } from './scenario.js';

/** Compiled code and V8's own tables grow by about this much with no leak. */
const HEAP_ALLOWANCE = 3 * 2 ** 20;

export function inotifyWatches(): number {
  const watchesOf = (fd: string): number => {
    try {
      return readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1').match(/^inotify /gm)?.length ?? 0;
    } catch {
      // The descriptor that listed the directory.
      return 0;
    }
  };
  return readdirSync('/proc/self/fd').reduce((sum, fd) => sum + watchesOf(fd), 0);
}

const countHandles = (): Record<string, number> => ({
  descriptors: readdirSync('/proc/self/fd').length,
  watches: inotifyWatches(),
  ports: openPortCount(),
});

/** The heap in use, once all garbage is gone. */
export async function settledHeap(): Promise<number> {
  assert(globalThis.gc, 'run with --expose-gc');
  for (let pass = 0; pass < 3; pass++) {
    await setImmediate();
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}

/**
 * Checks that `work` leaves nothing behind. It runs briefly first, because libuv keeps some
 * descriptors for good once they are opened.
 */
export async function withoutLeaks(work: (warmUp: boolean) => Promise<string>): Promise<string> {
  await work(true);
  const heapBefore = await settledHeap();
  const before = countHandles();
  const result = await work(false);
  const growth = (await settledHeap()) - heapBefore;
  await waitUntil(
    'handles are closed',
    () => countHandles().descriptors <= before.descriptors,
  ).catch(() => {});
  assert.deepEqual(countHandles(), before, 'handles leaked');
  assert(growth < HEAP_ALLOWANCE, `the heap grew by ${growth} bytes`);
  return `${result}; heap changed by ${(growth / 1024).toFixed(0)} KiB, handles by 0`;
}
