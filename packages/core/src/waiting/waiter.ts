import type { Abortable } from '../event-loop/abort.js';
import type { SourceEvent } from '../contract/event.js';
import { paced } from '../event-loop/pacer.js';
import type { Ranked } from './ranking.js';
import { type FetchRequest, ONE_EVENT, resultOf } from './request.js';
import { Timing } from './timing.js';

type Resolve = (result: unknown) => void;

/** Where a waiter waits. */
export interface WaitingLine {
  cancel(waiter: Waiter, reason: unknown): void;
  expire(waiter: Waiter): void;
}

/**
 * One call that is waiting. It holds no events: they stay queued until it is served. It is kept
 * small, because with many waiters the cost of a wake-up is the garbage collector's copying.
 */
export abstract class Waiter implements Ranked<Waiter>, Abortable {
  previous: Waiter | undefined = undefined;
  next: Waiter | undefined = undefined;
  /** `min`, or `max` while it lingers. */
  want: number;
  ticket = 0;
  holdsProcess = false;
  timing: Timing | undefined = undefined;
  /** Set from when it joins until it is settled. */
  line: WaitingLine | undefined = undefined;

  constructor(readonly request: FetchRequest) {
    this.want = request.min;
  }

  get settled(): boolean {
    return this.line === undefined;
  }

  get dueAt(): number {
    return this.timing?.dueAt ?? Infinity;
  }

  /** Neither this nor {@link fail} may run consumer code. */
  abstract deliver(events: SourceEvent[], isAlert: boolean): void;
  abstract fail(error: unknown): void;

  join(line: WaitingLine, ticket: number): void {
    this.line = line;
    this.ticket = ticket;
    if (this.request.timeout < Infinity || this.request.linger > 0) this.startClock(line);
  }

  abort(reason: unknown): void {
    this.line?.cancel(this, reason);
  }

  private startClock(line: WaitingLine): void {
    this.timing = new Timing(this.request, () => line.expire(this));
  }
}

/** A `get` or a `getn`. */
export class PromiseWaiter extends Waiter {
  /** The last plain `get` that was served. Nothing else refers to one, so it can wait again. */
  private static spare: PromiseWaiter | undefined = undefined;

  private constructor(
    request: FetchRequest,
    private resolve: Resolve | undefined,
  ) {
    super(request);
  }

  static for(request: FetchRequest, resolve: Resolve): PromiseWaiter {
    const { spare } = PromiseWaiter;
    if (request !== ONE_EVENT || !spare) return new PromiseWaiter(request, resolve);
    PromiseWaiter.spare = undefined;
    spare.resolve = resolve;
    return spare;
  }

  deliver(events: SourceEvent[]): void {
    this.resolve!(paced(resultOf(this.request, events)));
    this.resolve = undefined;
    if (this.request === ONE_EVENT) PromiseWaiter.spare = this;
  }

  fail(error: unknown): void {
    this.resolve!(Promise.reject(error));
  }
}

/** A waiter whose outcome goes to two functions. */
export class CallbackWaiter extends Waiter {
  constructor(
    request: FetchRequest,
    readonly deliver: (events: SourceEvent[], isAlert: boolean) => void,
    readonly fail: (error: unknown) => void,
  ) {
    super(request);
  }
}
