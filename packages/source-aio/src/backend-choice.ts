import { isMainThread } from 'node:worker_threads';
import { PortError } from '@ports/core';
import { invalidArgument } from '@ports/core/validate';
import { openRing } from './scheduling/scheduler.js';

/** What serves small reads of files. All other requests go to Node's thread pool on both. */
export type AioBackend = 'io_uring' | 'threads';

/**
 * Whether to try the ring, which is not opened for this unless it is forced.
 * @throws `EINVAL`, `ENOTSUP`.
 */
export function wantsRing(syscall: string): boolean {
  const forced = process.env.PORTS_AIO_BACKEND;
  // koffi aborts the process if a worker is terminated while loading it, so a worker must ask.
  if (!forced) return isMainThread;
  if (forced === 'threads') return false;
  if (forced !== 'io_uring') {
    throw invalidArgument(syscall, 'the variable PORTS_AIO_BACKEND', 'io_uring or threads', forced);
  }
  const cause = openRing();
  if (!cause) return true;
  const reason = cause.message.replace(/^(\w+): \w+: (.*)/, '$2: $1');
  const message = `there is no io_uring here (${reason}); unset PORTS_AIO_BACKEND to use the thread pool`;
  throw new PortError('ENOTSUP', syscall, message, { cause });
}

/**
 * The backend that this thread uses: `'io_uring'` in the main thread, if koffi is installed and the
 * kernel grants a ring, and otherwise `'threads'`. The variable `PORTS_AIO_BACKEND` forces either.
 * @throws `ENOTSUP` if io_uring is forced and cannot be had, `EINVAL` for any other name.
 */
export function aioBackend(): AioBackend {
  return wantsRing('aio_backend') && !openRing() ? 'io_uring' : 'threads';
}
