import { performance } from 'node:perf_hooks';

/** About what a sleep and a wake-up cost, in milliseconds. */
const BRIEF_WAIT = 0.1;

/** After a very short wait, the next one polls for a moment before it sleeps. */
export class BriefWaits {
  private since = 0;
  private lastWasBrief = false;

  get shouldPoll(): boolean {
    return this.lastWasBrief && performance.now() - this.since < BRIEF_WAIT;
  }

  /** A wait has begun or ended, or one has given way to the next. */
  noteChange(oneHasEnded: boolean): void {
    const now = performance.now();
    if (oneHasEnded) this.lastWasBrief = now - this.since < 2 * BRIEF_WAIT;
    this.since = now;
  }
}
