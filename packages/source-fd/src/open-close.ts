import { closeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { invalidArgument } from '@ports/core/validate';
import { systemError } from '@ports/sys/fd/errors';
import { closeUntracked, identify, isPrivate } from '@ports/sys/fd/files';
import { openPair } from '@ports/sys/fd/pairs';
import { isPortable, loadSystemCalls, notOpenError } from './backends/backend.js';
import { dissociateEverywhere } from './descriptors.js';

/**
 * In a worker, Node lists the descriptors that `fs` opened. Those must be closed through `fs`, and
 * closing any other that way prints a warning. So a worker remembers which files came from here.
 */
const openedHere = new Map<number, string | undefined>();

function open(kind: 'pipe' | 'socketpair'): [number, number] {
  loadSystemCalls(kind);
  const ends = openPair(kind, isPortable(kind));
  if (!isMainThread) for (const fd of ends) openedHere.set(fd, identify(fd));
  return ends;
}

/**
 * Opens a pipe, as `[readEnd, writeEnd]`. Both are non-blocking and close-on-exec.
 * @throws `EMFILE` or `ENFILE` if there is no descriptor to spare; `ENOTSUP` on Windows.
 */
export function pipe(): [number, number] {
  return open('pipe');
}

/**
 * Opens two connected Unix stream sockets. Both are non-blocking and close-on-exec.
 * @throws `EMFILE` or `ENFILE` if there is no descriptor to spare; `ENOTSUP` on Windows.
 */
export function socketPair(): [number, number] {
  return open('socketpair');
}

/**
 * Dissociates a descriptor from every port of this thread, withdrawing its events, and closes it.
 * @throws `EBADF` if it is not open, `EINVAL`, and what close(2) reports, such as `EIO`.
 */
export function closeFd(fd: number): void {
  if (!Number.isInteger(fd)) throw invalidArgument('close', 'fd', "a descriptor's number", fd);
  dissociateEverywhere(fd);
  if (fd < 0 || fd !== (fd | 0) || isPrivate(fd)) throw notOpenError('close', fd, 'EBADF');

  const identity = openedHere.get(fd);
  openedHere.delete(fd);
  if (identity !== undefined && identity === identify(fd)) return closeUntracked(fd);
  try {
    closeSync(fd);
  } catch (error) {
    const { code = 'EIO' } = error as NodeJS.ErrnoException;
    if (code === 'EBADF') throw notOpenError('close', fd, code);
    throw systemError('close', `closing descriptor ${fd}`, code);
  }
}
