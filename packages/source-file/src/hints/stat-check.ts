import { addOverflowListener, type OverflowListener, removeOverflowListener } from './overflow.js';
import { type Circuit, Pacer } from './pacer.js';
import { isRefreshWaiting, type Refreshable, refreshSoon, runRefreshes } from './rounds.js';

export interface Checkable {
  /** Compares the file with what is known of it, and asks for a refresh if they differ. */
  check(): void;
  /** Stops listening for good. */
  silence(): void;
}

const DEFAULT_PER_FILE = 5;
const RECHECKS_PER_TURN = 1000;

/** Goes round one port's files for what `fs.watch` does not tell. */
export class StatCheck<Member extends Checkable> implements Circuit, OverflowListener, Refreshable {
  readonly members = new Set<Member>();
  /** As the user has set it. */
  interval: number | undefined = undefined;
  readonly perFile = DEFAULT_PER_FILE;
  private readonly pacer = new Pacer(this, this);
  /** Its own, and those of the port's trees, which go by the same interval. */
  readonly pacers = new Set([this.pacer]);
  /** Members that have not been compared since hints may have been dropped. */
  private rechecksOwed = 0;
  private ended = false;

  get size(): number {
    return this.members.size;
  }

  add(member: Member): void {
    this.members.add(member);
    if (this.ended) return member.silence();
    if (this.size > 1) return;
    addOverflowListener(this);
    this.pacer.schedule();
  }

  delete(member: Member): void {
    this.members.delete(member);
    if (this.size > 0) return;
    removeOverflowListener(this);
    this.pacer.schedule();
  }

  setInterval(interval: number | undefined): void {
    this.interval = this.ended ? Infinity : interval;
    for (const pacer of this.pacers) pacer.schedule();
  }

  /** The port has ended. The members stay, to be closed with it. */
  end(): void {
    this.ended = true;
    this.rechecksOwed = 0;
    this.setInterval(Infinity);
    removeOverflowListener(this);
    for (const member of this.members) member.silence();
  }

  /** Does the timers' work while the event loop is blocked; returns the time until more is due. */
  poll(): number {
    const delay = Math.min(...Array.from(this.pacers, (pacer) => pacer.poll()));
    runRefreshes();
    return isRefreshWaiting() ? 0 : delay;
  }

  advance(count: number): void {
    // The checked go to the back, so that newcomers cannot keep the others from their turn.
    for (const member of this.members) {
      if (count-- === 0) break;
      this.members.delete(member);
      this.members.add(member);
      member.check();
    }
  }

  recheck(): void {
    this.rechecksOwed = this.size;
    refreshSoon(this);
  }

  refresh(): void {
    const count = Math.min(this.rechecksOwed, RECHECKS_PER_TURN);
    this.rechecksOwed -= count;
    this.advance(count);
    if (this.rechecksOwed > 0) refreshSoon(this);
  }
}
