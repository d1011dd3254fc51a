import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { isatty } from 'node:tty';
import { PortError } from '@ports/core';
import { isPrivate } from '@ports/sys/fd/files';
import { closedError, streamError, systemError } from '../operations/errors.js';

function streamKind(fd: number, stats: Stats): string | undefined {
  if (stats.isFile() || stats.isBlockDevice() || stats.isDirectory()) return undefined;
  if (stats.isCharacterDevice()) return isatty(fd) ? 'a terminal' : undefined;
  return stats.isFIFO() ? 'a pipe or FIFO' : stats.isSocket() ? 'a socket' : 'not a file';
}

/** The file that the number names now, or why no request can run on it: `ESPIPE`, `EBADF`. */
export function examine(syscall: string, fd: number): Stats | PortError {
  if (fd < 0) return closedError(syscall, 'the FileHandle is closed');
  // The ring can have taken a number that the user has closed.
  if (isPrivate(fd)) return closedError(syscall, `fd ${fd} is closed`);
  try {
    const stats = fstatSync(fd);
    const kind = streamKind(fd, stats);
    return kind === undefined ? stats : streamError(syscall, fd, kind);
  } catch (error) {
    return systemError(syscall, fd, error);
  }
}

export const isObstacle = (found: object): found is PortError => found instanceof PortError;

export const isSameFile = (one: Stats, other: Stats): boolean =>
  one.ino === other.ino && one.dev === other.dev;

const fdinfo = Buffer.alloc(64);

/** Whether it was opened to append, so that writes ignore their position. Only Linux says no. */
export function mayAppend(fd: number): boolean {
  if (process.platform !== 'linux') return true;
  let info: number | undefined;
  try {
    info = openSync(`/proc/self/fdinfo/${fd}`, 'r');
    const flags = /^flags:\s*(\d+)\n/m.exec(fdinfo.toString('latin1', 0, readSync(info, fdinfo)));
    return !flags || (parseInt(flags[1], 8) & constants.O_APPEND) !== 0;
  } catch {
    return true;
  } finally {
    if (info !== undefined) closeSync(info);
  }
}
