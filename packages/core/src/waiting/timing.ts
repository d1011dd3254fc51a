import { afterPoll, atTime, type CancelTimer } from '../event-loop/deadline.js';
import type { FetchRequest } from './request.js';

/** The clock of a wait that has a timeout or a linger. */
export class Timing {
  readonly deadline: number;
  /** The deadline, or the end of the linger if that comes first. */
  dueAt: number;
  private cancelTimer: CancelTimer | undefined = undefined;

  constructor(
    private readonly request: FetchRequest,
    private readonly onDue: () => void,
  ) {
    this.deadline = this.dueAt = performance.now() + request.timeout;
    if (request.timeout === 0) this.cancelTimer = afterPoll(onDue);
    else this.setDue(this.deadline);
  }

  beginLinger(): void {
    this.setDue(Math.min(this.deadline, performance.now() + this.request.linger));
  }

  endLinger(): void {
    this.setDue(this.deadline);
  }

  stop(): void {
    this.cancelTimer?.();
  }

  private setDue(time: number): void {
    if (this.request.timeout === 0) return;
    this.stop();
    this.dueAt = time;
    this.cancelTimer = time < Infinity ? atTime(time, this.onDue) : undefined;
  }
}
