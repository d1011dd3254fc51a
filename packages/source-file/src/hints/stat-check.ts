import { onFlood, runRefreshes } from './rounds.js';

export interface Checkable {
  /** Compares the file with what is known of it, and asks for a refresh if they differ. */
  check(): void;
}

const DEFAULT_INTERVAL = 1000;
/** Unless an interval is set, it grows with the number of files, which bounds the idle CPU. */
const DEFAULT_PER_FILE = 5;
const FILES_PER_SLICE = 100;
const LONGEST_TIMER = 2 ** 31 - 1;

/** Goes round one port's files, a slice at a time, for what `fs.watch` does not tell. */
export class StatCheck<Member extends Checkable> {
  readonly members = new Set<Member>();
  private interval: number | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private dueAt = Infinity;
  private stopFloodWatch: (() => void) | undefined = undefined;

  private get size(): number {
    return this.members.size;
  }

  add(member: Member): void {
    this.members.add(member);
    if (this.stopFloodWatch) return;
    this.stopFloodWatch = onFlood(() => this.members.forEach((each) => each.check()));
    this.schedule();
  }

  delete(member: Member): void {
    this.members.delete(member);
    if (this.members.size > 0) return;
    this.stopFloodWatch?.();
    this.stopFloodWatch = undefined;
    this.schedule();
  }

  setInterval(interval: number | undefined): void {
    this.interval = interval;
    this.schedule();
  }

  /** Does the timer's work while the event loop is blocked; returns the time until more is due. */
  poll(): number {
    if (performance.now() >= this.dueAt) this.runSlice();
    runRefreshes();
    return Math.max(0, this.dueAt - performance.now());
  }

  private get roundTime(): number {
    return this.interval ?? Math.max(DEFAULT_INTERVAL, this.size * DEFAULT_PER_FILE);
  }

  /** No more than one a millisecond, which is the most that a timer can do. */
  private get slices(): number {
    return Math.ceil(Math.min(this.size / FILES_PER_SLICE, this.roundTime));
  }

  private runSlice(): void {
    // The checked go to the back, so that newcomers cannot keep the others from their turn.
    let left = Math.ceil(this.size / this.slices);
    for (const member of this.members) {
      if (left-- === 0) break;
      this.members.delete(member);
      this.members.add(member);
      member.check();
    }
    this.schedule();
  }

  private schedule(): void {
    clearTimeout(this.timer);
    const delay = this.size === 0 ? Infinity : this.roundTime / this.slices;
    this.dueAt = performance.now() + delay;
    this.timer =
      delay === Infinity
        ? undefined
        : setTimeout(() => this.runSlice(), Math.min(delay, LONGEST_TIMER)).unref();
  }
}
