import { performance } from 'node:perf_hooks';

/** About what a sleep and a wake-up cost, in milliseconds. */
const BRIEF_WAIT = 0.1;
const LONGEST_REST = 64;

/**
 * After a very short wait, the next one polls for a moment before it sleeps. On a core that is shared
 * with the other side, a poll only keeps that from running, so polls that fail are tried more rarely.
 */
export class BriefWaits {
  private since = 0;
  private polls = false;
  /** Waits that go by without a poll, now and after the next failure. */
  private rest = 0;
  private nextRest = 0;

  get shouldPoll(): boolean {
    return this.polls && performance.now() - this.since < BRIEF_WAIT;
  }

  /** A wait has begun or ended, or one has given way to the next. */
  noteChange(oneHasEnded: boolean): void {
    const now = performance.now();
    if (oneHasEnded) this.noteEnd(now - this.since);
    this.since = now;
  }

  private noteEnd(duration: number): void {
    if (!this.polls) this.rest = Math.max(0, this.rest - 1);
    else if (duration < BRIEF_WAIT) this.nextRest >>= 1;
    else {
      this.rest = this.nextRest;
      this.nextRest = Math.min(4 * this.nextRest + 1, LONGEST_REST);
    }
    this.polls = duration < 2 * BRIEF_WAIT && this.rest === 0;
  }
}
