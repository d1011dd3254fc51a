import { PortError } from '@ports/core';

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** A failure of the system while a port is being opened, under its own errno name. */
export function systemError(cause: unknown, what: string): PortError {
  if (cause instanceof Error && cause.name === 'PortError') return cause as PortError;
  const message = `${what} (${(cause as Error).message})`;
  return new PortError(errorCode(cause) ?? 'EIO', 'port_open', message, { cause });
}
