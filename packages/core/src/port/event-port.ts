import { inspect } from 'node:util';
import { showAs } from '../contract/show.js';
import { warnIfDeafToSignals } from './deafness.js';
import { waitBlocking } from './blocking.js';
import { checkEvents, signalOf } from '../contract/checks.js';
import { Engine } from '../engine/engine.js';
import { closedError, PortError } from '../contract/errors.js';
import type { PortEvent } from '../contract/event.js';
import { PortIterator } from './iterator.js';
import { ksources } from '../plug-ins/ksources.js';
import { countPortClosed, countPortOpened } from './limits.js';
import { paced, resolvePaced } from '../event-loop/pacer.js';
import type { PortMemory } from '../contract/port-memory.js';
import type { BatchOptions, GetnOptions, GetOptions, Port, PortStats } from '../contract/port.js';
import {
  batchRequest,
  type FetchRequest,
  getnRequest,
  getRequest,
  ONE_EVENT,
  resultOf,
} from '../waiting/request.js';
import { type Connect, SourceTable } from '../plug-ins/source-table.js';
import type { Source } from '../contract/source.js';
import { deliverChannel } from '../contract/tracing.js';
import { PromiseWaiter } from '../waiting/waiter.js';

/** A {@link Port} on a given memory. */
export class EventPort<U = unknown> implements Port<U> {
  readonly #engine: Engine;
  readonly #sources: SourceTable;
  #closing: Promise<void> | undefined;

  /**
   * @param memory Belongs to the port from here on, and is closed if this throws.
   * @param connect Sets a source up, in place of calling its `attach` directly.
   * @throws `EAGAIN` if too many ports are open, and what a registered source's `attach` throws.
   */
  constructor(memory: PortMemory, connect: Connect = (source, host) => source.attach(host)) {
    try {
      countPortOpened();
    } catch (error) {
      memory.close();
      throw error;
    }
    this.#engine = new Engine(memory, this, () => this.#sources.end());
    this.#sources = new SourceTable(this.#engine, connect);
    try {
      for (const source of ksources) this.#sources.attach(source);
    } catch (error) {
      void this.close();
      throw error;
    }
  }

  get pending(): number {
    return this.#engine.pending;
  }

  get ended(): boolean {
    return this.#engine.ended;
  }

  get closed(): boolean {
    return this.#engine.closed;
  }

  get(options?: GetOptions & { timeout?: undefined }): Promise<PortEvent<U>>;
  get(options?: GetOptions): Promise<PortEvent<U> | undefined>;
  get(options?: GetOptions): Promise<PortEvent<U> | undefined> {
    const engine = this.#engine;
    const isPlain = options === undefined && engine.quiet && !deliverChannel.hasSubscribers;
    const { memory } = engine;
    const event = isPlain && memory.takeOne && !memory.alert() ? memory.takeOne() : undefined;
    if (event === undefined) return this.#get(options);
    engine.delivered++;
    return resolvePaced(event as PortEvent<U>);
  }

  getn(options?: GetnOptions): Promise<PortEvent<U>[]> {
    try {
      return this.#fetch(this.#getnRequest(options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  tryGet(): PortEvent<U> | undefined {
    this.#checkOpen('port_get');
    return this.#tryFetch(ONE_EVENT)?.[0];
  }

  tryGetn(max?: number): PortEvent<U>[] {
    return this.#tryFetch(this.#getnRequest({ max })) ?? [];
  }

  batches(options?: BatchOptions): AsyncIterableIterator<PortEvent<U>[]> {
    const request = batchRequest(options, this.#engine.memory.maxEvents);
    return new PortIterator(this.#engine, request);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<PortEvent<U>> {
    return new PortIterator(this.#engine, ONE_EVENT);
  }

  associate(source: Source | string, object: unknown, events: number, user?: unknown): void {
    this.#checkOpen('port_associate');
    checkEvents('port_associate', events);
    const { state, account } = this.#sources.use('port_associate', source);
    if (typeof state.associate !== 'function') throw notAssociable('port_associate', account.name);
    state.associate(object, events, user);
  }

  dissociate(source: Source | string, object: unknown): boolean {
    this.#checkOpen('port_dissociate');
    const { state, account } = this.#sources.use('port_dissociate', source);
    if (typeof state.dissociate !== 'function') {
      throw notAssociable('port_dissociate', account.name);
    }
    return Boolean(state.dissociate(object));
  }

  attach<State extends object>(source: Source<State> | string): State {
    this.#checkOpen('port_associate_ksource');
    return this.#sources.attach(source) as State;
  }

  detach(source: Source | string): void {
    this.#checkOpen('port_dissociate_ksource');
    this.#sources.detach(source);
  }

  stats(): PortStats {
    const { pending, memory, dispatcher, admission, closed, heldSlots } = this.#engine;
    const { sent, delivered, refused, ended } = this.#engine;
    return {
      pending,
      reserved: closed ? heldSlots : memory.reserved,
      maxEvents: memory.maxEvents,
      waiters: dispatcher.waiting,
      waitingSenders: admission.size,
      sent,
      delivered,
      refused,
      ...(memory.quotas && { quotas: memory.quotas }),
      ended,
      alert: !closed && memory.alert() !== undefined,
      createdAt: memory.createdAt,
      sources: this.#sources.names,
    };
  }

  ref(): this {
    this.#engine.keepAlive.enable(true);
    return this;
  }

  unref(): this {
    this.#engine.keepAlive.enable(false);
    return this;
  }

  end(): void {
    this.#engine.end();
  }

  async drained(options?: { signal?: AbortSignal }): Promise<void> {
    this.#checkOpen('port_drain');
    const signal = signalOf('port_drain', options);
    const engine = this.#engine;
    return engine.isDrained ? paced(undefined) : engine.drain.wait(signal);
  }

  close(): Promise<void> {
    // A source's close hook may call this again before the first call has returned.
    if (this.closed) return this.#closing ?? Promise.resolve();
    return (this.#closing = this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [Symbol.dispose](): void {
    void this.close();
  }

  [inspect.custom](): object {
    const name = this.#engine.memory.peers ? 'SharedPort' : 'Port';
    return showAs(name, { ...this.stats(), closed: this.closed });
  }

  /** `get`, blocking the thread. Needs a memory with peers. */
  protected getBlocking(options?: GetOptions): PortEvent<U> | undefined {
    this.#checkOpen('port_get');
    return this.#fetchBlocking(getRequest(options))[0];
  }

  /** `getn`, blocking the thread. Needs a memory with peers. */
  protected getnBlocking(options?: GetnOptions): PortEvent<U>[] {
    return this.#fetchBlocking(this.#getnRequest(options));
  }

  #get(options: GetOptions | undefined): Promise<PortEvent<U> | undefined> {
    try {
      this.#checkOpen('port_get');
      return this.#fetch(getRequest(options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #fetch<Result>(request: FetchRequest): Promise<Result> {
    const events = this.#engine.dispatcher.tryFetch(request);
    const result = events ? Promise.resolve(paced(resultOf(request, events))) : this.#wait(request);
    return result as Promise<Result>;
  }

  #wait(request: FetchRequest): Promise<unknown> {
    return new Promise((resolve) =>
      this.#engine.dispatcher.wait(PromiseWaiter.for(request, resolve)),
    );
  }

  #tryFetch(request: FetchRequest): PortEvent<U>[] | undefined {
    return this.#engine.dispatcher.tryFetch(request) as PortEvent<U>[] | undefined;
  }

  #fetchBlocking(request: FetchRequest): PortEvent<U>[] {
    if (request.timeout === Infinity) warnIfDeafToSignals();
    this.#sources.pollIfDue();
    return (
      this.#tryFetch(request) ??
      (waitBlocking(this.#engine, this.#sources, request) as PortEvent<U>[])
    );
  }

  #getnRequest(options: GetnOptions | undefined): FetchRequest {
    this.#checkOpen('port_getn');
    return getnRequest(options, this.#engine.memory.maxEvents);
  }

  async #close(): Promise<void> {
    const engine = this.#engine;
    countPortClosed();
    engine.refuseCalls();
    await Promise.all([this.#sources.close(), engine.discardAll()]);
    engine.keepAlive.dispose();

    const errors = engine.dispatcher.errors.items;
    if (errors.length === 1) throw errors[0];
    if (errors.length > 1) {
      const message = `sources failed ${errors.length} times; the first: ${errors[0].message}`;
      throw new PortError('EIO', 'close', message, { cause: new AggregateError(errors) });
    }
  }

  #checkOpen(syscall: string): void {
    if (this.#engine.closed) throw closedError(syscall);
  }
}

function notAssociable(syscall: string, name: string): PortError {
  const message = `source ${JSON.stringify(name)} has no associations; use its own functions`;
  return new PortError('EINVAL', syscall, message);
}
