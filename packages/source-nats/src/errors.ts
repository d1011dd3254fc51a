import { JetStreamApiCodes } from '@nats-io/jetstream';
import { PortError } from '@ports/core';

export const SYSCALL = 'mq_notify';

/** Names a durable consumer. */
export interface ConsumerName {
  stream: string;
  consumer: string;
}

const describe = ({ stream, consumer }: ConsumerName): string =>
  `consumer ${JSON.stringify(consumer)} of stream ${JSON.stringify(stream)}`;

export function consumerError(
  code: string,
  name: ConsumerName,
  problem: string,
  cause?: unknown,
): PortError {
  const options = cause === undefined ? undefined : { cause };
  return new PortError(code, SYSCALL, `${describe(name)}: ${problem}`, options);
}

export function connectionClosed(name: ConsumerName, cause?: unknown): PortError {
  const problem = 'the connection is closed; keep it open until the feed or its port has closed';
  return consumerError('ENOTCONN', name, problem, cause);
}

export function brokerFailed(name: ConsumerName, cause: unknown): PortError {
  const reason = JSON.stringify(cause instanceof Error ? cause.message : cause);
  return consumerError('EIO', name, `JetStream failed with ${reason}; check the broker`, cause);
}

/**
 * The error for a failure of the client that trying again cannot mend, otherwise `undefined`.
 * Goes by names and codes, because the connection may come from another copy of the client.
 */
export function lastingError(name: ConsumerName, error: unknown): PortError | undefined {
  if (!(error instanceof Error)) return undefined;
  if (error instanceof PortError) return error;
  const { code } = error as { code?: unknown };
  if (code === JetStreamApiCodes.StreamNotFound || code === JetStreamApiCodes.ConsumerNotFound) {
    const missing = code === JetStreamApiCodes.StreamNotFound ? 'stream' : 'consumer';
    const problem = `the ${missing} does not exist or was deleted; create it, then consume again`;
    return consumerError('ENOENT', name, problem, error);
  }
  if (error.name === 'PermissionViolationError') {
    const problem = `the broker answered ${JSON.stringify(error.message)}; grant that permission`;
    return consumerError('EACCES', name, problem, error);
  }
  if (error.name === 'ClosedConnectionError' || error.name === 'DrainingConnectionError') {
    return connectionClosed(name, error);
  }
  return lastingError(name, error.cause);
}
