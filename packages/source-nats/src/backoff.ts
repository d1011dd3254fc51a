const FIRST_DELAY = 50;
const LONGEST_DELAY = 2000;
const BUSY_DELAY = 250;

/** Spread out, so that many hosts do not return to a recovering broker together. */
const spread = (delay: number): number => delay * (0.5 + Math.random() / 2);

/** Paces the retries of one spell of failures. */
export class Backoff {
  private delay = 0;
  private failingSince = 0;

  /** @param patience Milliseconds that a spell may last. */
  constructor(private readonly patience: number) {}

  reset(): void {
    this.delay = 0;
  }

  /** Counts a failure. Returns the time to wait, or `undefined` if it is time to give up. */
  next(): number | undefined {
    if (this.delay === 0) this.failingSince = performance.now();
    if (performance.now() - this.failingSince >= this.patience) return undefined;
    this.delay = Math.min(LONGEST_DELAY, this.delay * 2 || FIRST_DELAY);
    return spread(this.delay);
  }

  /** A broker that is busy is healthy, so this ends the spell. Returns the time to wait. */
  busy(): number {
    this.reset();
    return spread(BUSY_DELAY);
  }
}
