import type { Slot } from '@ports/core';
import type { Clock } from './clock.js';
import type { HeapNode } from './heap.js';

const MOST_EXPIRATIONS = 2 ** 31 - 1;

/** One timer's place on its grid, and the expirations that it has not delivered yet. */
export class Countdown implements HeapNode {
  /** The next expiry on {@link clock}; `Infinity` while disarmed. */
  due = Infinity;
  interval = 0;
  expirations = 0;
  order = 0;
  heapIndex = -1;
  /** Its place among all the timers of its port. */
  memberIndex = -1;
  private first = Infinity;
  private periods = 0;

  constructor(
    readonly clock: Clock,
    readonly slot: Slot,
  ) {}

  get armed(): boolean {
    return this.due < Infinity;
  }

  start(first: number, interval: number): void {
    this.due = this.first = first;
    this.interval = interval;
    this.periods = 0;
  }

  /** Counts every expiry up to `now`, which is at or after {@link due}. */
  advance(now: number): void {
    let expired = 1;
    if (this.interval === 0) {
      this.due = Infinity;
    } else {
      expired = Math.max(1, Math.floor((now - this.first) / this.interval) + 1 - this.periods);
      this.periods += expired;
      // Multiplied out each time, because adding intervals up would add their rounding up too.
      this.due = this.first + this.periods * this.interval;
    }
    this.expirations = Math.min(MOST_EXPIRATIONS, this.expirations + expired);
  }
}
