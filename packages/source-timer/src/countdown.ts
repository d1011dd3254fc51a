import type { Slot } from '@ports/core';
import type { Clock } from './clock.js';
import type { HeapNode } from './heap.js';

const MOST_EXPIRATIONS = 2 ** 31 - 1;

/** A periodic timer expires at `first + periods * interval`. */
interface Grid {
  readonly first: number;
  readonly interval: number;
  periods: number;
}

/** One timer's next expiry, and the expirations that it has not delivered yet. */
export class Countdown implements HeapNode {
  /** The next expiry on {@link clock}; `Infinity` while disarmed. */
  due = Infinity;
  expirations = 0;
  order = 0;
  heapIndex = -1;
  /** Its place among all the timers of its port; -1 once it is deleted. */
  memberIndex = -1;
  private grid: Grid | undefined = undefined;

  constructor(
    readonly clock: Clock,
    readonly slot: Slot,
  ) {}

  get armed(): boolean {
    return this.due < Infinity;
  }

  get interval(): number {
    return this.grid?.interval ?? 0;
  }

  start(first: number, interval: number): void {
    this.due = first;
    this.grid = interval > 0 ? { first, interval, periods: 0 } : undefined;
  }

  /** Counts every expiry up to `now`, which is at or after {@link due}. */
  advance(now: number): void {
    const { grid } = this;
    let expired = 1;
    if (grid) {
      expired = Math.max(1, Math.floor((now - grid.first) / grid.interval) + 1 - grid.periods);
      grid.periods += expired;
    }
    // Multiplied out each time, because adding intervals up would add their rounding up too.
    this.due = grid ? grid.first + grid.periods * grid.interval : Infinity;
    this.expirations = Math.min(MOST_EXPIRATIONS, this.expirations + expired);
  }
}
