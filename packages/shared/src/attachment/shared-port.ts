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
import { SharedMemory } from './shared-memory.js';

/** `reserved` and `alert` are the whole port's; `waiters` and `sources` this attachment's. */
export interface SharedPortStats extends PortStats {
  maxBytes: number;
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
  stats(): SharedPortStats;
}

class Attachment<U> extends EventPort<U> implements SharedPort<U> {
  readonly #memory: SharedMemory;

  constructor(memory: SharedMemory) {
    super(memory, (source, host) => memory.associations.connect(source, host));
    this.#memory = memory;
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
    const { tables, maxBytes } = this.#memory;
    if (!this.closed) tables.sweep();
    return { ...super.stats(), maxBytes, attachments: this.closed ? 0 : tables.members.count };
  }

  #processWideName(syscall: string, given: Source | string): string | undefined {
    checkOpenPort(syscall, this);
    if (typeof given !== 'string') return given?.processWide ? given.name : undefined;
    const isProcessWide = this.#memory.associations.has(given) || ksources.get(given)?.processWide;
    return isProcessWide ? given : undefined;
  }
}

/** Joins the port that the backend carries, and closes the backend on failure. */
export function attachTo<U>(backend: Backend): SharedPort<U> {
  return new Attachment<U>(new SharedMemory(backend));
}
