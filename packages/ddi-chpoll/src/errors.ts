type ErrorCode = 'EBADF' | 'EEXIST' | 'EINVAL' | 'ENOENT' | 'ENXIO';

/** Has the shape of the error in `@ports/core`, on which this package does not depend. */
export class PortError extends Error {
  readonly code: ErrorCode;
  readonly syscall: string;

  constructor(code: ErrorCode, syscall: string, message: string) {
    super(`${code}: ${syscall}: ${message}`);
    this.name = 'PortError';
    this.code = code;
    this.syscall = syscall;
  }
}

/** Whether `chpoll` threw to say that its device is closed. */
export function meansClosed(error: unknown): boolean {
  return (error as { code?: unknown } | null | undefined)?.code === 'EBADF';
}
