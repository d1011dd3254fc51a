import { closeSync, fstatSync, openSync, type Stats } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { errnoName, libc, type NativeCall } from '../libc.js';
import { IS_LINUX, LINUX, POSIX } from './abi.js';
import { systemError } from './errors.js';

/** Ours can take a number that the user has just closed, and must not pass for the user's. */
const privateFds = new Set<number>();

export const isPrivate = (fd: number): boolean => privateFds.has(fd);

export function isOpen(fd: number): boolean {
  return fd === (fd | 0) && !isPrivate(fd) && libc('fcntl')(fd, POSIX.F_GETFD) >= 0;
}

function statusOf(fd: number): Stats | undefined {
  try {
    return fstatSync(fd);
  } catch {
    return undefined;
  }
}

/** By its type, so also one of those in /proc and /sys whose readiness changes. */
export function isFileOrDirectory(fd: number): boolean {
  const stats = statusOf(fd);
  return stats !== undefined && (stats.isFile() || stats.isDirectory());
}

export const isCharacterDevice = (fd: number): boolean => !!statusOf(fd)?.isCharacterDevice();

/** A file or directory that is always ready. */
export function isPlainFile(fd: number): boolean {
  if (!isFileOrDirectory(fd)) return false;
  if (!IS_LINUX) return true;
  // The kernel refuses a file that cannot be polled before it sees that the epoll is none. Unlike a
  // real poll, this does not use up a change that the file has to report.
  libc('epoll_ctl')(fd, LINUX.EPOLL_CTL_DEL, fd, null);
  return errnoName() === 'EPERM';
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

/**
 * Opens a descriptor for our own use, by a native call that returns one.
 * @throws The call's errno, `EMFILE`, `ENFILE`.
 */
export function openPrivate(step: string, open: NativeCall, ...args: unknown[]): number {
  const [dup2, close] = [libc('dup2'), libc('close')];
  // A terminated worker runs none of our code, but Node closes the numbers that `fs` opened in it.
  // The descriptor moves to one by native calls alone, between which V8 does not terminate.
  const tracked = isMainThread ? -1 : openTracked();
  const opened = open(...args);
  if (opened < 0) {
    const error = systemError('port_associate', step, errnoName());
    if (tracked >= 0) closeSync(tracked);
    throw error;
  }
  if (tracked >= 0) {
    dup2(opened, tracked);
    close(opened);
  }
  const fd = tracked >= 0 ? tracked : opened;
  libc('fcntl')(fd, POSIX.F_SETFD, 'int', POSIX.FD_CLOEXEC);
  privateFds.add(fd);
  return fd;
}

export function closePrivate(fd: number): void {
  privateFds.delete(fd);
  closeSync(fd);
}

/** Closes a descriptor that `fs` did not open, of which `fs` would warn in a worker. */
export function closeUntracked(fd: number): void {
  libc('close')(fd);
}

function openTracked(): number {
  try {
    return openSync('/dev/null', 'r');
  } catch (error) {
    throw systemError('port_associate', 'open', (error as NodeJS.ErrnoException).code ?? 'EIO');
  }
}
