// A FIFO that its maker sleeps on. Linux only.
import { constants } from 'node:fs';
import { errnoError, libc } from './libc.js';

/** Read and write, so that opening never waits and there is no end of file or SIGPIPE. */
export const FIFO_FLAGS = constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOFOLLOW;
const O_CLOEXEC = 0x80000;
const POLLIN = 1;

/** Makes a FIFO for this user alone. */
export function makeFifo(path: string): void {
  if (libc('mkfifo')(path, 0o600) !== 0) throw errnoError('mkfifo');
}

/** For a `Socket` to own: `node:fs` would close it a second time when a worker ends. */
export function openFifo(path: string): number {
  const fd = libc('open')(path, FIFO_FLAGS | O_CLOEXEC);
  if (fd < 0) throw errnoError('open');
  return fd;
}

/** Blocks the thread, for `timeout` milliseconds at most. */
export function becomesReadable(fd: number, timeout: number): boolean {
  return libc('poll')(Int32Array.of(fd, POLLIN), 1, Math.max(0, Math.ceil(timeout))) > 0;
}
