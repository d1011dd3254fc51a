import {
  type GetnOptions,
  type GetOptions,
  ksources,
  type Port,
  type PortEvent,
  type PortStats,
  type Source,
} from '@ports/core';
import { EventPort } from '@ports/core/memory';
import { checkEvents, checkOpenPort } from '@ports/core/validate';
import type { Backend, PortHandle } from '../members/backend.js';
import type { Capacity } from '../layout/layout.js';
import { writeQuotas } from '../layout/quota-table.js';
import { readState } from '../layout/state.js';
import { ANNEX, type Annex, newAnnex } from './annex.js';
import { SharedMemory } from './shared-memory.js';

/** `reserved` and `alert` are the whole port's; `waiters` and `sources` this attachment's. */
export interface SharedPortStats extends PortStats {
  maxBytes: number;
  /** What pending and unacknowledged events take of `maxBytes`. */
  bytes: number;
  /** Events that any attachment has taken, and neither acknowledged nor given back. */
  unacknowledged: number;
  /** Living attachments, this one included; 0 once it is closed. */
  attachments: number;
}

/**
 * One attachment to a port that other threads or processes use too. User events and alerts reach
 * any attachment, descriptor events any thread of the same process, and the rest only this one.
 * Any wait on it keeps the process alive.
 */
export interface SharedPort<U = unknown> extends Port<U> {
  /**
   * A handle for `attachPort` in another thread.
   * @throws `EBADF`.
   */
  share(): PortHandle;
  /**
   * As `get`, but blocks the thread. Timers and descriptors still report; sources that need the
   * event loop do not, and the signal is looked at only on entry.
   * @throws `EBADF`, `EINVAL`, or the signal's reason.
   */
  getSync(options?: GetOptions & { timeout?: undefined }): PortEvent<U>;
  getSync(options?: GetOptions): PortEvent<U> | undefined;
  /**
   * As `getn`, but blocks the thread like {@link getSync}.
   * @throws `EBADF`, `EINVAL`, or the signal's reason.
   */
  getnSync(options?: GetnOptions): PortEvent<U>[];
  /**
   * Finishes with events that this attachment took from an acknowledging port: their room is free,
   * and they never come again. Does nothing for anything else, a second time, or after `close`.
   */
  ack(events: PortEvent<U> | Iterable<PortEvent<U>>): void;
  /** As {@link ack}, but the events are delivered again, ahead of newer ones. */
  nak(events: PortEvent<U> | Iterable<PortEvent<U>>): void;
  stats(): SharedPortStats;
}

function asArray(events: unknown): unknown[] {
  if (Array.isArray(events)) return events;
  const isMany = typeof events === 'object' && events !== null && Symbol.iterator in events;
  return isMany ? Array.from(events as Iterable<unknown>) : [events];
}

class Attachment<U> extends EventPort<U> implements SharedPort<U> {
  readonly #memory: SharedMemory;

  constructor(memory: SharedMemory) {
    super(memory, (source, host) => memory.associations.connect(source, host));
    this.#memory = memory;
  }

  get [ANNEX](): Annex | undefined {
    return newAnnex(this.#memory.tables);
  }

  ack(events: unknown): void {
    const list = asArray(events);
    const { acknowledging, closed } = this.#memory.tables;
    if (!closed) acknowledging?.ack(list);
  }

  nak(events: unknown): void {
    const list = asArray(events);
    const { acknowledging, closed } = this.#memory.tables;
    if (!closed) acknowledging?.nak(list, true);
  }

  share(): PortHandle {
    checkOpenPort('dup', this);
    return this.#memory.tables.backend.handle();
  }

  getSync(options?: GetOptions & { timeout?: undefined }): PortEvent<U>;
  getSync(options?: GetOptions): PortEvent<U> | undefined;
  getSync(options?: GetOptions): PortEvent<U> | undefined {
    this.#memory.associations.serveRequests();
    return this.getBlocking(options);
  }

  getnSync(options?: GetnOptions): PortEvent<U>[] {
    this.#memory.associations.serveRequests();
    return this.getnBlocking(options);
  }

  override associate(source: Source | string, object: unknown, events: number, user?: U): void {
    const name = this.#processWideName('port_associate', source);
    if (name === undefined) return super.associate(source, object, events, user);
    checkEvents('port_associate', events);
    const { associations } = this.#memory;
    if (associations.forward(name, object, events, user)) return;
    try {
      super.associate(source, object, events, user);
    } catch (error) {
      // Another thread may have become the owner since the first look.
      const lostRace = (error as { code?: unknown } | undefined)?.code === 'EEXIST';
      if (!lostRace || !associations.forward(name, object, events, user)) throw error;
    }
  }

  override dissociate(source: Source | string, object: unknown): boolean {
    const name = this.#processWideName('port_dissociate', source);
    const wasRequested =
      name !== undefined && this.#memory.associations.prepareDissociate(name, object);
    return super.dissociate(source, object) || wasRequested;
  }

  override stats(): SharedPortStats {
    const { tables } = this.#memory;
    const { words, layout } = tables;
    const { maxBytes } = layout;
    if (this.closed)
      return { ...super.stats(), maxBytes, bytes: 0, unacknowledged: 0, attachments: 0 };
    tables.sweep();
    const { bytes, unacknowledged } = readState(layout, (word) => Atomics.load(words, word));
    return { ...super.stats(), maxBytes, bytes, unacknowledged, attachments: tables.members.count };
  }

  #processWideName(syscall: string, given: Source | string): string | undefined {
    checkOpenPort(syscall, this);
    if (typeof given !== 'string') return given?.processWide ? given.name : undefined;
    const isProcessWide = this.#memory.associations.has(given) || ksources.get(given)?.processWide;
    return isProcessWide ? given : undefined;
  }
}

/**
 * Joins the port that the backend carries, and closes the backend on failure.
 * @param created Its quotas become the port's, if this is the first attachment ever.
 */
export function attachTo<U>(backend: Backend, created?: Capacity): SharedPort<U> {
  if (created?.quotas) writeQuotas(backend.region, created.quotas);
  return new Attachment<U>(new SharedMemory(backend));
}
