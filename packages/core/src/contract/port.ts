import type { UserArgument } from './by-source.js';
import type { Quotas } from './port-memory.js';
import type { PortEvent } from './event.js';
import type { Source } from './source.js';

export interface GetOptions {
  /** Milliseconds to wait; never ends early. 0 lets the event loop poll once. Default: forever. */
  timeout?: number;
  /** Ends the wait with `signal.reason`. An aborted wait takes nothing. */
  signal?: AbortSignal;
}

export interface BatchOptions {
  /** Events to wait for. Default 1. */
  min?: number;
  /** Most events to take. Default: all that are queued. */
  max?: number;
  /** Milliseconds to go on waiting for `max` events, from when `min` is met. Default 0. */
  linger?: number;
  /** Ends the wait with `signal.reason`. An aborted wait takes nothing. */
  signal?: AbortSignal;
}

export interface GetnOptions extends BatchOptions, GetOptions {}

export interface PortStats {
  /** Events queued. */
  pending: number;
  /** Slots in use, queued or not. */
  reserved: number;
  maxEvents: number;
  /** Calls that are waiting for events. */
  waiters: number;
  /** Calls that are waiting for room. */
  waitingSenders: number;
  /** Events that have been queued, by all sources. */
  sent: number;
  /** Events that have been taken. */
  delivered: number;
  /** Events and slots that were turned away for lack of room. A request that waits is not. */
  refused: number;
  /** Present if the port has any. */
  quotas?: Quotas;
  ended: boolean;
  /** Whether the port is in alert mode. */
  alert: boolean;
  /** Milliseconds since the epoch. */
  createdAt: number;
  /** The names of the attached sources. */
  sources: string[];
}

/**
 * One bounded queue that hands each event to exactly one consumer. `U` is the type of `user`:
 * one for all sources, or a `BySource`.
 *
 * Every fetch fails with `EBADF` on a closed port, with `EINVAL` for a wrong argument, and with
 * whatever a source has reported since the last one. A fetch that fails takes nothing. In alert
 * mode it gives the alert alone. A wait fails with `EPIPE` once the port has ended and nothing is
 * left. Only a wait with a timeout keeps the process alive.
 */
export interface Port<U = unknown>
  extends AsyncIterable<PortEvent<U>>, AsyncDisposable, Disposable {
  /** Takes the next event. Rejects with `EPIPE`, `EBADF`, `EINVAL` or the signal's reason. */
  get(options?: GetOptions & { timeout?: undefined }): Promise<PortEvent<U>>;
  /** Takes the next event, or resolves with `undefined` when the time is up. */
  get(options?: GetOptions): Promise<PortEvent<U> | undefined>;
  /**
   * Waits for `min` events and takes up to `max`. When the time is up it resolves with what is
   * there, and so it does when no more can come: the port has ended, or a sender has run into
   * `maxBytes` or its quota. Rejects with `EPIPE`, `EBADF`, `EINVAL` (also if `min` is above `max`
   * or `maxEvents`) or the signal's reason.
   */
  getn(options?: GetnOptions): Promise<PortEvent<U>[]>;
  /**
   * Takes the next event, if there is one.
   * @throws `EBADF`.
   */
  tryGet(): PortEvent<U> | undefined;
  /**
   * Takes what is queued, up to `max`.
   * @throws `EBADF`, `EINVAL`.
   */
  tryGetn(max?: number): PortEvent<U>[];
  /**
   * Yields batches, never empty and never read ahead. Finishes when an ended port is empty, on close, and after an alert.
   * @throws `EINVAL`.
   */
  batches(options?: BatchOptions): AsyncIterableIterator<PortEvent<U>[]>;
  /** Yields events, never read ahead. Finishes when an ended port is empty, on close, and after an alert. */
  [Symbol.asyncIterator](): AsyncIterableIterator<PortEvent<U>>;

  /**
   * Asks a source for one event about `object`.
   * @param source A source, or the name of one that is registered or already attached.
   * @throws `EBADF`, `EINVAL`, `EAGAIN` if the port is full, and the source's own errors.
   */
  associate<Subject, Name extends string = string>(
    source:
      Source<{ associate(object: Subject, events: number, user: unknown): void }, Name> | Name,
    object: NoInfer<Subject>,
    events: number,
    ...user: UserArgument<U, Name>
  ): void;
  /**
   * Ends an association and withdraws its event. Returns `false` if there was none.
   * @throws `EBADF`, `EINVAL`, and the source's own errors.
   */
  dissociate<Subject>(
    source: Source<{ dissociate(object: Subject): boolean }> | string,
    object: NoInfer<Subject>,
  ): boolean;
  /**
   * Returns the source's state for this port, setting it up the first time. Each call adds one to
   * a count that {@link detach} lowers.
   * @throws `EBADF`, `EINVAL`.
   */
  attach<State extends object>(source: Source<State> | string): State;
  /**
   * Undoes one {@link attach}. The last one drops the source without running its `close` hook.
   * @throws `EBADF`, `EINVAL` if it is not attached, `EBUSY` if it would be dropped holding slots.
   */
  detach(source: Source | string): void;

  /** Events queued. */
  readonly pending: number;
  readonly ended: boolean;
  readonly closed: boolean;
  /** The port's present state. Works on a closed port too. */
  stats(): PortStats;
  /** Undoes {@link unref}. */
  ref(): this;
  /** Lets the process end even while this port could still produce an event. */
  unref(): this;
  /**
   * The way out that loses nothing. Sends and new I/O fail with `EPIPE`; timers, watches and feeds
   * fall silent; what is queued or in flight is delivered, whatever `min` and `linger` say. Then
   * iterators finish. On a shared port it ends the port for all. Harmless to repeat, and on a
   * closed port.
   */
  end(): void;
  /**
   * Resolves when nothing is queued, in flight or unacknowledged. It needs no {@link end}, and takes
   * no events itself. Rejects with `EBADF` if the port closes first, `EINVAL` or the signal's reason.
   */
  drained(options?: { signal?: AbortSignal }): Promise<void>;
  /**
   * Closes at once: waits fail with `EBADF` and queued events are discarded. Resolves when every
   * slot is back. Rejects, after all that, if a source failed and no fetch has said so.
   */
  close(): Promise<void>;
  /** Never present: it lets the compiler find `U` in a type that extends this one. */
  readonly '~user'?: () => U;
}
