import type { Abortable } from './abort.js';
import type { CancelTimer } from './deadline.js';
import type { SourceEvent } from './event.js';
import type { Ranked } from './ranking.js';
import type { FetchRequest } from './request.js';

/** Where a wait's outcome goes. Neither call may run consumer code. */
export interface Receiver {
  deliver(events: SourceEvent[], isAlert: boolean): void;
  fail(error: unknown): void;
}

/** One call that is waiting. It holds no events: they stay queued until it is served. */
export class Waiter implements Ranked<Waiter>, Abortable {
  previous: Waiter | undefined = undefined;
  next: Waiter | undefined = undefined;
  /** `min`, or `max` while it lingers. */
  want: number;
  settled = false;
  holdsProcess = false;
  readonly deadline: number;
  /** The deadline, or the end of its linger if that comes first. */
  dueAt: number;
  cancelTimer: CancelTimer | undefined = undefined;

  constructor(
    readonly request: FetchRequest,
    readonly receiver: Receiver,
    readonly ticket: number,
    private readonly line: { cancel(waiter: Waiter, reason: unknown): void },
  ) {
    this.want = request.min;
    this.deadline = request.timeout === Infinity ? Infinity : performance.now() + request.timeout;
    this.dueAt = this.deadline;
  }

  abort(reason: unknown): void {
    this.line.cancel(this, reason);
  }
}
