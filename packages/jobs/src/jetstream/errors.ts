// These go by names and codes, because the connection may come from another copy of the client.
import { PortError } from '@ports/core';
import { codeOf } from '../contract/failure.js';

export const SYSCALL = 'job_queue';

/** JetStream's own error codes. */
export const enum Api {
  NoConsumer = 10014,
  NoMessage = 10037,
  TooLarge = 10054,
  NoStream = 10059,
  StoreFailed = 10077,
}

const REMEDIES = {
  ENOENT: 'its stream or consumer was deleted; call natsQueue again',
  EACCES: 'the broker refused a subject; grant that permission',
  ENOTCONN: 'the connection is closed; keep it open until the queue has closed',
  EMSGSIZE: "the value is larger than the stream's max_msg_size; raise that",
  EIO: 'JetStream failed; check the broker',
};

export function queueError(code: keyof typeof REMEDIES, name: string, cause?: unknown): PortError {
  const said = cause instanceof Error ? ` (${JSON.stringify(cause.message)})` : '';
  const message = `queue ${JSON.stringify(name)}: ${REMEDIES[code]}${said}`;
  return new PortError(code, SYSCALL, message, { cause });
}

function* causesOf(error: unknown): Generator<Error> {
  for (; error instanceof Error; error = error.cause) yield error;
}

export const isMissing = (error: unknown): boolean =>
  codeOf(error) === Api.NoStream || codeOf(error) === Api.NoConsumer;

export const hasNoResponders = (error: unknown): boolean =>
  [...causesOf(error)].some(({ name }) => name.startsWith('NoResponders'));

/** The error for a failure that trying again cannot mend, otherwise `undefined`. */
export function lastingError(name: string, error: unknown): PortError | undefined {
  for (const cause of causesOf(error)) {
    if (cause instanceof PortError) return cause;
    if (isMissing(cause)) return queueError('ENOENT', name, cause);
    if (codeOf(cause) === Api.TooLarge) return queueError('EMSGSIZE', name, cause);
    if (cause.name === 'PermissionViolationError') return queueError('EACCES', name, cause);
    if (/^(Closed|Draining)ConnectionError$/.test(cause.name)) {
      return queueError('ENOTCONN', name, cause);
    }
  }
  return undefined;
}
