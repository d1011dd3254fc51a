import { performance } from 'node:perf_hooks';

/** Milliseconds. Long enough for a sender in full flow to add a few hundred events. */
const PAUSE = 0.025;
/** From this many on, a batch has paid for the cache lines that taking it moves. */
const WORTHWHILE_BATCH = 128;
const LEAST_GAIN = 8;
const LONGEST_REST = 4096;

/**
 * A consumer on a sender's heels takes a few events at a time, and each look pulls the sender's
 * cache lines away from it, which slows both several times over. So when small batches follow each
 * other closely, the consumer first leaves the memory alone for a moment. Where that gathers
 * nothing, as in a round trip, it is tried ever more rarely.
 */
export class BatchDelay {
  private lastTake = 0;
  private rest = 0;
  private nextRest = 1;

  constructor(private readonly ring: { readonly pending: number }) {}

  beforeTaking(max: number): void {
    if (max < 2 * LEAST_GAIN || (this.rest > 0 && this.rest--)) return;
    const now = performance.now();
    const isClose = now - this.lastTake < 2 * PAUSE;
    this.lastTake = now;
    if (!isClose) return;
    const before = this.ring.pending;
    if (before >= Math.min(max - LEAST_GAIN, WORTHWHILE_BATCH)) return;

    while ((this.lastTake = performance.now()) < now + PAUSE);
    if (this.ring.pending - before >= LEAST_GAIN) this.nextRest = 1;
    else this.rest = this.nextRest = Math.min(2 * this.nextRest, LONGEST_REST);
  }
}
