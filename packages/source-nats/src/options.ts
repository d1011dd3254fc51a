import type { jetstream, JetStreamOptions } from '@nats-io/jetstream';
import { checkDuration, checkInteger, checkOptions, invalidArgument } from '@ports/core/validate';
import { SYSCALL } from './errors.js';

export type Connection = Parameters<typeof jetstream>[0];

export interface NatsOptions<U = unknown> {
  /** An open `NatsConnection`. It stays the caller's, to configure and to close. */
  connection: Parameters<typeof jetstream>[0];
  stream: string;
  /** An existing pull consumer of that stream, with explicit acknowledgement. */
  consumer: string;
  /** Most slots to hold, for messages that are queued or asked for. Default 256. */
  prefetch?: number;
  /**
   * Milliseconds for which pulls may keep failing, while the connection is up, before the feed
   * ends with `EIO`. Default 60000.
   */
  retryFor?: number;
  /** For the client's `jetstream()`: a domain, an API prefix, a request time-out. */
  jetstream?: JetStreamOptions;
  /** The `user` of every event. */
  user?: U;
}

export type CheckedOptions = NatsOptions & { prefetch: number; retryFor: number };

const KEYS = [
  'connection',
  'stream',
  'consumer',
  'prefetch',
  'retryFor',
  'jetstream',
  'user',
] as const;

/** A name becomes one token of a subject, so it must not be able to end it or be a wildcard. */
function checkName(argument: string, name: unknown): asserts name is string {
  if (typeof name !== 'string' || !/^[^\s\p{Cc}.*>/\\]{1,255}$/u.test(name)) {
    const expected = 'a name of 1 to 255 characters without white space or any of . * > / \\';
    throw invalidArgument(SYSCALL, argument, expected, name);
  }
}

export function checkNatsOptions(options: NatsOptions): CheckedOptions {
  const checked = checkOptions(SYSCALL, options ?? null, KEYS);
  const { connection, stream, consumer, prefetch = 256, retryFor = 60_000, jetstream } = checked;
  if (typeof connection?.subscribe !== 'function' || typeof connection.status !== 'function') {
    throw invalidArgument(SYSCALL, 'connection', 'what connect() resolves with', connection);
  }
  checkName('stream', stream);
  checkName('consumer', consumer);
  checkInteger(SYSCALL, 'prefetch', prefetch, 1, 2 ** 31 - 1);
  checkDuration(SYSCALL, 'retryFor', retryFor);
  if (jetstream !== undefined && (typeof jetstream !== 'object' || jetstream === null)) {
    throw invalidArgument(SYSCALL, 'jetstream', 'an object', jetstream);
  }
  return { connection, stream, consumer, prefetch, retryFor, jetstream, user: checked.user };
}
