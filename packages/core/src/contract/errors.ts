/** What a request for room ran into. */
export interface Bound {
  readonly name: 'maxEvents' | 'maxBytes' | 'quota';
  readonly limit: number;
}

/**
 * The error that every package raises. Recognise it by `code`: `instanceof` fails when two copies
 * of the core are installed.
 */
export class PortError extends Error {
  /** The errno name, such as `EAGAIN`. */
  readonly code: string;
  /** The illumos call that the failed operation stands for, such as `port_send`. */
  readonly syscall: string;

  /** @param message The cause and the remedy; the code and the call are put in front of it. */
  constructor(code: string, syscall: string, message: string, options?: { cause?: unknown }) {
    super(`${code}: ${syscall}: ${message}`, options);
    this.code = code;
    this.syscall = syscall;
  }

  override get name(): string {
    return 'PortError';
  }
}

export function closedError(syscall: string): PortError {
  return new PortError('EBADF', syscall, 'the port is closed; use an open one');
}

/** A request that came after `end()`. */
export class EndedError extends PortError {
  constructor(syscall: string) {
    super('EPIPE', syscall, 'the port has ended and accepts nothing more; stop sending to it');
  }
}

/** A wait that nothing can ever serve. Iterators finish on it. */
export class ExhaustedError extends PortError {
  constructor(syscall: string) {
    super('EPIPE', syscall, 'the port has ended and nothing is left in it; close it');
  }
}

export function fullError(syscall: string, source: string, { name, limit }: Bound): PortError {
  const cause =
    name === 'quota'
      ? `the port is full for source ${JSON.stringify(source)} (its quota is ${limit})`
      : `the port is full (${name} is ${limit})`;
  return new PortError('EAGAIN', syscall, `${cause}; take events, or create it with more room`);
}

/** Names the source in an error that it raised, unless that is a coded port error already. */
export function sourceError(source: string, syscall: string, cause: unknown): PortError {
  if (cause instanceof Error && cause.name === 'PortError') return cause as PortError;
  const reason = cause instanceof Error ? cause.message : typeof cause === 'string' ? cause : '?';
  return new PortError('EIO', syscall, `source ${JSON.stringify(source)} failed: ${reason}`, {
    cause,
  });
}
