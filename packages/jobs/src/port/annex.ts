// What jobs keep in the spare words of their port. Kept ports store this, so it must not change.
import type { Annex } from '@ports/shared/internal';
import { toId } from '../contract/call.js';

const COUNTER = 0;
/** One word for each worker of a pool. */
export const WORKER_WORDS = 256;
const CANCELLED = 512;

/** The ids of a queue's requests, and which of them were cancelled. */
export class RequestTable {
  private readonly words: Int32Array;
  /** More than the port has events, so the requests in it seldom share a word. */
  private readonly half: number;

  constructor({ words }: Annex) {
    this.words = words;
    this.half = (words.length - CANCELLED) >> 1;
  }

  nextId(): number {
    return toId(Atomics.add(this.words, COUNTER, 1) + 1);
  }

  /** Nothing is ever cleared. An id has two words, and is forgotten when others overwrite both. */
  cancel(id: number): void {
    Atomics.store(this.words, this.first(id), id);
    Atomics.store(this.words, this.second(id), id);
  }

  isCancelled(id: number): boolean {
    const { words } = this;
    return (
      Atomics.load(words, this.first(id)) === id || Atomics.load(words, this.second(id)) === id
    );
  }

  private first(id: number): number {
    return CANCELLED + (id % this.half);
  }

  private second(id: number): number {
    return CANCELLED + this.half + (id % (this.half - 1));
  }
}
