import { PortError } from '@ports/core';

export function streamError(syscall: string, fd: number, kind: string, cause?: unknown): PortError {
  const message = `fd ${fd} is ${kind}, which could block a pool thread for good; wait for it with @ports/source-fd`;
  return new PortError('ESPIPE', syscall, message, cause ? { cause } : undefined);
}

/** Turns the error of an `fs` call into the request's error, under the same code. */
export function systemError(syscall: string, fd: number, cause: unknown): PortError {
  const { code, errno, message } = cause as NodeJS.ErrnoException;
  if (code === 'ESPIPE') return streamError(syscall, fd, 'not seekable', cause);
  // Without an errno it is Node that refused.
  const name = errno !== undefined && code !== undefined ? code : 'EINVAL';
  return new PortError(name, syscall, `fd ${fd}: ${message.replace(`${name}: `, '')}`, { cause });
}

/** @param what Such as "the FileHandle is closed". */
export function closedError(syscall: string, what: string): PortError {
  return new PortError('EBADF', syscall, `${what}; keep it open until the event`);
}

export function lostBufferError(syscall: string): PortError {
  const message = 'the buffer was transferred or shrunk; leave it alone until the event';
  return new PortError('EINVAL', syscall, message);
}

export function cancelledError(syscall: string): PortError {
  return new PortError('ECANCELED', syscall, 'the request was cancelled before it started');
}
