import { closeSync, fstatSync, openSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { libc } from '../libc.js';
import { POSIX } from './abi.js';
import { systemError } from './errors.js';

/** Ours can take a number that the user has just closed, and must not pass for the user's. */
const privateFds = new Set<number>();

export const isPrivate = (fd: number): boolean => privateFds.has(fd);

export function isOpen(fd: number): boolean {
  return fd === (fd | 0) && !isPrivate(fd) && libc('fcntl')(fd, POSIX.F_GETFD) >= 0;
}

export function isFileOrDirectory(fd: number): boolean {
  try {
    const stats = fstatSync(fd);
    return stats.isFile() || stats.isDirectory();
  } catch {
    return false;
  }
}

/** Tells files apart as far as POSIX can; undefined if the descriptor is not open. */
export function identify(fd: number): string | undefined {
  try {
    const { dev, ino } = fstatSync(fd, { bigint: true });
    // The two ends of a pipe can share an inode.
    return `${dev}:${ino}:${libc('fcntl')(fd, POSIX.F_GETFL) & POSIX.O_ACCMODE}`;
  } catch {
    return undefined;
  }
}

/** Takes over a new descriptor for our own use and returns its number. Closes it on failure. */
export function makePrivate(fd: number): number {
  const kept = isMainThread ? fd : moveUnderNode(fd);
  privateFds.add(kept);
  return kept;
}

export function closePrivate(fd: number): void {
  privateFds.delete(fd);
  closeSync(fd);
}

/** Closes a descriptor that `fs` did not open, of which `fs` would warn in a worker. */
export function closeUntracked(fd: number): void {
  libc('close')(fd);
}

/** A terminated worker runs none of our code, but Node closes the numbers that `fs` opened in it. */
function moveUnderNode(fd: number): number {
  try {
    const tracked = openSync('/dev/null', 'r');
    libc('dup2')(fd, tracked);
    libc('fcntl')(tracked, POSIX.F_SETFD, 'int', POSIX.FD_CLOEXEC);
    return tracked;
  } catch (error) {
    throw systemError('port_associate', 'open', (error as NodeJS.ErrnoException).code ?? 'EIO');
  } finally {
    closeUntracked(fd);
  }
}
