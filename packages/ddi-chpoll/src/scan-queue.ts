/** What the queue keeps on each item. */
export interface Scannable {
  /** The item's fixed place in the round. */
  readonly rank: number;
  /** The round in which it is due. */
  lap: number;
  /** Its index in the heap, or -1. */
  position: number;
}

const precedes = (a: Scannable, b: Scannable): boolean =>
  a.lap === b.lap ? a.rank < b.rank : a.lap < b.lap;

/**
 * The members that need a look, in ascending rank from a movable starting point and round again.
 * It is a binary heap, so idle members cost nothing.
 */
export class ScanQueue<T extends Scannable> {
  readonly #heap: T[] = [];
  #lap = 0;
  #lastServed = -1;

  add(item: T): void {
    if (item.position >= 0) return;
    item.lap = item.rank > this.#lastServed ? this.#lap : this.#lap + 1;
    this.#settle(item, this.#heap.push(item) - 1);
  }

  remove(item: T): void {
    if (item.position < 0) return;
    const last = this.#heap.pop() as T;
    if (last !== item) this.#settle(last, item.position);
    item.position = -1;
  }

  shift(): T | undefined {
    const first = this.#heap.at(0);
    if (first) this.remove(first);
    return first;
  }

  /** Starts the round just after the item that was shifted last. */
  resumeAfter(item: T): void {
    this.#lap = item.lap;
    this.#lastServed = item.rank;
  }

  /** Starts the round at the lowest rank. The queue must be empty. */
  rewind(): void {
    this.#lap = 0;
    this.#lastServed = -1;
  }

  /** Moves the item up or down from a vacant position to where it belongs. */
  #settle(item: T, vacant: number): void {
    const heap = this.#heap;
    while (vacant > 0 && precedes(item, heap[(vacant - 1) >> 1])) {
      vacant = this.#move(heap[(vacant - 1) >> 1], vacant);
    }
    for (let child = 2 * vacant + 1; child < heap.length; child = 2 * vacant + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      if (!precedes(heap[child], item)) break;
      vacant = this.#move(heap[child], vacant);
    }
    this.#move(item, vacant);
  }

  /** Returns the position that the item left. */
  #move(item: T, position: number): number {
    const left = item.position;
    this.#heap[position] = item;
    item.position = position;
    return left;
  }
}
