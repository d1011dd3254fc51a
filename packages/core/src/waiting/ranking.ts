import type { Concerns } from '../queue/concerns.js';
import { List, type ListNode } from '../queue/list.js';

export interface Ranked<Node> extends ListNode<Node> {
  want: number;
  /** Arrival order, as a 32-bit integer that wraps. */
  readonly ticket: number;
}

/** Waiters in the order of service: fewest wanted first, and among equals the oldest. */
export class Ranking<Waiter extends Ranked<Waiter>> {
  size = 0;
  /** One line for each `want`, largest first, so that the busy end is the cheap one to change. */
  private readonly lines: List<Waiter>[] = [];

  constructor(private readonly concerns: Concerns) {}

  get first(): Waiter | undefined {
    return this.size === 0 ? undefined : this.lines[this.lines.length - 1].first;
  }

  add(waiter: Waiter): void {
    const index = this.lineIndex(waiter.want);
    if (index === this.lines.length) this.lines.push(new List(this.concerns));
    else if (this.lines[index].first!.want !== waiter.want) {
      this.lines.splice(index, 0, new List(this.concerns));
    }
    const line = this.lines[index];
    // Only a waiter that changes its want is older than the end of its line.
    let previous = line.last;
    while (previous && ((previous.ticket - waiter.ticket) | 0) > 0) previous = previous.previous;
    line.insertAfter(previous, waiter);
    this.size++;
  }

  remove(waiter: Waiter): void {
    const index = this.lineIndex(waiter.want);
    this.lines[index].remove(waiter);
    this.size--;
    if (this.lines[index].size > 0) return;
    // A lone waiter's line comes and goes with each wait, and `splice` would be a tenth of its cost.
    if (index === this.lines.length - 1) this.lines.pop();
    else this.lines.splice(index, 1);
  }

  /** The first line that wants no more than `want`. */
  private lineIndex(want: number): number {
    let low = 0;
    let high = this.lines.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.lines[middle].first!.want > want) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
