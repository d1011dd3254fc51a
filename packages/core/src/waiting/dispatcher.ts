import { unwatchSignal, watchSignal } from '../event-loop/abort.js';
import { closedError, ExhaustedError, type PortError } from '../contract/errors.js';
import type { SourceEvent } from '../contract/event.js';
import type { KeepAlive } from '../event-loop/keep-alive.js';
import type { PortMemory, WaitClaim } from '../contract/port-memory.js';
import { ConcernArray, type Concerns } from '../queue/concerns.js';
import type { Queue } from '../queue/queue.js';
import { Ranking } from './ranking.js';
import type { FetchRequest } from './request.js';
import type { Waiter, WaitingLine } from './waiter.js';

const RESOLVED = Promise.resolve();

/** What the waiting rules need from the rest of the port. */
export interface DispatchedPort {
  readonly concerns: Concerns;
  readonly ended: boolean;
  readonly isDrained: boolean;
  readonly deferred: { run(): void };
  taken(events: SourceEvent[]): void;
}

/** The waiting rules: who gets which events, and when. Every kind of port uses this one copy. */
export class Dispatcher implements WaitingLine {
  /** Failures of sources that no fetch has passed on yet. */
  readonly errors: ConcernArray<PortError>;
  /** Whether the last result of {@link tryFetch} was the alert. */
  fetchedAlert = false;
  private readonly waiters: Ranking<Waiter>;
  private readonly lingering = new Set<Waiter>();
  private arrivals = 0;
  private scheduled = false;
  private closed = false;
  /** The waiter being served. A source's hook may try to cancel it meanwhile. */
  private serving: Waiter | undefined = undefined;
  private readonly serveLater = (): void => {
    this.scheduled = false;
    this.serve();
  };

  constructor(
    private readonly queue: Queue,
    private readonly memory: PortMemory,
    private readonly keepAlive: KeepAlive,
    private readonly engine: DispatchedPort,
  ) {
    this.errors = new ConcernArray(engine.concerns);
    this.waiters = new Ranking(engine.concerns);
  }

  get waiting(): number {
    return this.waiters.size;
  }

  /** What a new caller gets without waiting, if anything. It goes ahead of all waiters. */
  tryFetch(request: FetchRequest): SourceEvent[] | undefined {
    const { min, max, linger, timeout, signal } = request;
    if (signal?.aborted) throw signal.reason;
    if (min === 0 || max === 0) return [];
    this.engine.deferred.run();
    if (this.closed) throw closedError(request.syscall);
    const alert = this.memory.alert();
    this.fetchedAlert = alert !== undefined;
    if (alert) return [alert];
    if (this.errors.size > 0) throw this.errors.shift();

    const { pending } = this.queue;
    const needed = this.attainable(linger > 0 && timeout > 0 ? this.fullBatch(request) : min);
    if (pending < needed) return undefined;
    const events = this.queue.take(needed, max);
    if (events.length === 0) return undefined;
    this.engine.taken(events);
    return events;
  }

  /** Joins the waiters, after {@link tryFetch} gave nothing. */
  wait(waiter: Waiter): void {
    const { request } = waiter;
    if (this.closed) return waiter.fail(closedError(request.syscall));
    if (this.isExhausted) return waiter.fail(new ExhaustedError(request.syscall));
    // An alert that has come and gone was meant for earlier waiters only.
    this.releaseOnAlert();
    const { peers } = this.memory;
    waiter.join(this, peers ? peers.ticket() : (this.arrivals = (this.arrivals + 1) | 0));
    this.waiters.add(waiter);
    if (request.signal) watchSignal(request.signal, waiter);
    this.updateHold(waiter);

    if (request.linger > 0 && this.queue.pending >= request.min) this.beginLinger(waiter);
    if (peers || this.errors.size > 0) this.schedule();
  }

  /** Serves the waiters once the running code is done, so that its sends make one batch. */
  schedule(): void {
    if (this.scheduled || this.waiters.size === 0) return;
    this.scheduled = true;
    void RESOLVED.then(this.serveLater);
  }

  serve(): void {
    this.engine.deferred.run();
    if (this.closed) return;
    this.releaseOnAlert();
    const alertIsSet = this.memory.peers !== undefined && this.memory.alert() !== undefined;
    if (alertIsSet) this.releaseAll(() => this.memory.alert());
    this.recheckLingering();
    for (let waiter; (waiter = this.waiters.first);) if (!this.serveOne(waiter)) break;
    if (this.waiters.size > 0 && this.isExhausted)
      this.failAll((syscall) => new ExhaustedError(syscall));
    this.announce();
  }

  /** Gives every waiter its own copy of an alert that was raised. */
  releaseOnAlert(): void {
    const copy = this.memory.raisedAlert();
    if (copy) this.releaseAll(copy);
  }

  /** Events were removed: a linger lasts only while its `min` is met. */
  recheckLingering(): void {
    if (this.lingering.size === 0) return;
    const { pending } = this.queue;
    for (const waiter of this.lingering) if (pending < waiter.request.min) this.endLinger(waiter);
  }

  /** The waiter's time, or its linger, is up. */
  expire(waiter: Waiter): void {
    const { dueAt } = waiter;
    // Other attachments may have sent, taken or alerted without this one hearing yet.
    if (this.memory.peers) this.serve();
    else this.engine.deferred.run();
    if (waiter.settled || waiter.dueAt !== dueAt) return;
    const timedOut = dueAt === waiter.timing?.deadline;
    if (this.fulfil(waiter, timedOut ? 1 : waiter.request.min)) this.schedule();
    else if (timedOut) this.settle(waiter).deliver([], false);
    else this.endLinger(waiter);
    this.announce();
  }

  cancel(waiter: Waiter, reason: unknown): void {
    if (waiter.settled) return;
    if (waiter === this.serving) {
      // A call never takes events and then fails.
      void RESOLVED.then(() => this.cancel(waiter, reason));
      return;
    }
    this.settle(waiter).fail(reason);
    this.announce();
  }

  report(error: PortError): void {
    this.errors.push(error);
    this.schedule();
  }

  close(): void {
    this.closed = true;
    this.failAll(closedError);
  }

  /** The end is read first: after it the port only empties, so the answer cannot go stale. */
  private get isExhausted(): boolean {
    return !this.closed && this.engine.ended && this.engine.isDrained;
  }

  /** `count`, or 1 if waiting for more is futile because no more can come until some are taken. */
  private attainable(count: number): number {
    return count > 1 && (this.memory.jammed || this.engine.ended) ? 1 : count;
  }

  private failAll(reason: (syscall: string) => PortError): void {
    for (let waiter; (waiter = this.waiters.first);) {
      this.settle(waiter).fail(reason(waiter.request.syscall));
    }
  }

  /** Returns whether the next waiter is worth a look. */
  private serveOne(waiter: Waiter): boolean {
    if (this.errors.size > 0) {
      this.settle(waiter).fail(this.errors.shift());
      return true;
    }
    const { pending } = this.queue;
    const { request } = waiter;
    const mayLinger = request.linger > 0 && !this.lingering.has(waiter);
    // The room may have shrunk since the linger began.
    const want = this.attainable(
      request.linger > 0 ? Math.min(waiter.want, this.fullBatch(request)) : waiter.want,
    );
    if (pending < want) return false;
    if (mayLinger && pending < this.attainable(this.fullBatch(request))) {
      this.beginLinger(waiter);
      return true;
    }
    if (this.memory.peers?.isOutranked(this.claimOf(waiter))) return false;
    return this.fulfil(waiter, want);
  }

  private fulfil(waiter: Waiter, min: number): boolean {
    this.serving = waiter;
    const events = this.queue.take(min, waiter.request.max);
    this.serving = undefined;
    // Only a hook that closed the port can have settled it.
    if (waiter.settled) return true;
    if (events.length === 0) return false;
    this.settle(waiter).deliver(events, false);
    this.engine.taken(events);
    return true;
  }

  private releaseAll(copy: () => SourceEvent | undefined): void {
    if (this.waiters.size === 0) return;
    const { serving } = this;
    if (serving) {
      // The waiter in mid-fetch must get the events that it has taken.
      void RESOLVED.then(() => this.releaseAll(copy));
      return;
    }
    for (let waiter, alert; (waiter = this.waiters.first) && (alert = copy());) {
      this.settle(waiter).deliver([alert], true);
    }
    this.announce();
  }

  /** What a linger waits for: `max`, unless slots that are held but not queued leave less room. */
  private fullBatch({ min, max }: FetchRequest): number {
    const { maxEvents, reserved } = this.memory;
    return Math.max(min, Math.min(max, maxEvents - reserved + this.queue.pending));
  }

  /** A lingering waiter ranks by its full batch, so it does not hold up those that want less. */
  private beginLinger(waiter: Waiter): void {
    this.lingering.add(waiter);
    waiter.timing?.beginLinger();
    this.rerank(waiter, this.fullBatch(waiter.request));
  }

  private endLinger(waiter: Waiter): void {
    this.lingering.delete(waiter);
    waiter.timing?.endLinger();
    this.rerank(waiter, waiter.request.min);
    this.announce();
  }

  private rerank(waiter: Waiter, want: number): void {
    this.waiters.remove(waiter);
    waiter.want = want;
    this.waiters.add(waiter);
    this.updateHold(waiter);
  }

  /** A wait holds the process open if a clock or another attachment can end it. */
  private updateHold(waiter: Waiter): void {
    const hold = !waiter.settled && (this.memory.peers !== undefined || waiter.dueAt < Infinity);
    if (waiter.holdsProcess === hold) return;
    waiter.holdsProcess = hold;
    if (hold) this.keepAlive.hold();
    else this.keepAlive.release();
  }

  private settle(waiter: Waiter): Waiter {
    waiter.line = undefined;
    this.waiters.remove(waiter);
    if (waiter.request.linger > 0) this.lingering.delete(waiter);
    if (waiter.request.signal) unwatchSignal(waiter.request.signal, waiter);
    waiter.timing?.stop();
    this.updateHold(waiter);
    return waiter;
  }

  private announce(): void {
    const { peers } = this.memory;
    if (!peers || this.closed) return;
    const { first } = this.waiters;
    peers.waitForEvents(first && this.claimOf(first));
  }

  private claimOf({ want, ticket, request }: Waiter): WaitClaim {
    const need = Math.max(0, this.attainable(want) - this.queue.queuedSlots);
    return { want, ticket, max: request.max, need };
  }
}
