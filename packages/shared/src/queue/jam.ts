import { Header } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import type { EventQueue } from './event-queue.js';

export const enum JamCause {
  Bytes = 1,
  Quota = 2,
}

const CAUSE = 3;

/**
 * Tells waiters that the port is full although it has slots, so that they wait for no more. A refusal
 * is noted with the queue's position, and so ends by itself when an event gives its room back.
 */
export class Jam {
  private readonly words: Int32Array;
  private readonly maxBytes: number;

  constructor(
    { words, layout }: Region,
    private readonly queue: EventQueue,
  ) {
    this.words = words;
    this.maxBytes = layout.maxBytes;
  }

  get holds(): boolean {
    const { queue } = this;
    const noted = this.words[Header.Jam];
    const isCurrent = noted !== 0 && (noted & ~CAUSE) === queue.freed << 2;
    return isCurrent || queue.usedBytes === this.maxBytes;
  }

  /** @param freed As it was before the refusal was decided. */
  note(cause: JamCause, freed: number): void {
    // In an empty port nothing would end it.
    if (freed !== this.queue.tail) this.words[Header.Jam] = (freed << 2) | cause;
  }

  clear(cause: JamCause): void {
    const noted = this.words[Header.Jam];
    if ((noted & CAUSE) === +cause) Atomics.compareExchange(this.words, Header.Jam, noted, 0);
  }
}
