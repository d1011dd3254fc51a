import { fstatSync, type Stats } from 'node:fs';
import { isatty } from 'node:tty';
import { PortError } from '@ports/core';

function streamKind(fd: number, stats: Stats): string | undefined {
  if (stats.isFile() || stats.isBlockDevice() || stats.isDirectory()) return undefined;
  if (stats.isCharacterDevice()) return isatty(fd) ? 'a terminal' : undefined;
  return stats.isFIFO() ? 'a pipe or FIFO' : stats.isSocket() ? 'a socket' : 'not a file';
}

function streamError(syscall: string, fd: number, kind: string, cause?: unknown): PortError {
  const message = `fd ${fd} is ${kind}, which could block a pool thread for good; wait for it with @ports/source-fd`;
  return new PortError('ESPIPE', syscall, message, cause ? { cause } : undefined);
}

/** Turns the error of an `fs` call into the request's error, under the same code. */
export function systemError(syscall: string, fd: number, cause: unknown): PortError {
  const { code, errno, message } = cause as NodeJS.ErrnoException;
  if (code === 'ESPIPE') return streamError(syscall, fd, 'not seekable', cause);
  // Without an errno it is Node that refused, as it does a buffer that was transferred away.
  const name = errno !== undefined && code !== undefined ? code : 'EINVAL';
  return new PortError(name, syscall, `fd ${fd}: ${message.replace(`${name}: `, '')}`, { cause });
}

export function closedHandleError(syscall: string): PortError {
  return new PortError('EBADF', syscall, 'the FileHandle is closed; keep it open until the event');
}

/** Why no request can run on the descriptor as it is now: `ESPIPE`, or the error of `fstat`. */
export function findObstacle(syscall: string, fd: number): PortError | undefined {
  if (fd < 0) return closedHandleError(syscall);
  try {
    const kind = streamKind(fd, fstatSync(fd));
    return kind === undefined ? undefined : streamError(syscall, fd, kind);
  } catch (error) {
    return systemError(syscall, fd, error);
  }
}
