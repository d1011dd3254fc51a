import { performance } from 'node:perf_hooks';
import type { WaitClaim } from '@ports/core/memory';
import { Header } from '../layout/layout.js';
import type { Sleepers } from './sleepers.js';

/** How long better-ranked waiters elsewhere have to take their turn, in milliseconds. */
export const GRACE = 50;

/** Lets better-ranked waiters go first, but not for long: they may be busy, stopped or dead. */
export class Deferrals {
  /** For each member deferred to, which of its claims, and until when. */
  private readonly byRival = new Map<number, { ticket: number; until: number }>();
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly sleepers: Sleepers,
    private readonly lookAgain: () => void,
  ) {}

  get isDeferring(): boolean {
    return this.byRival.size > 0;
  }

  isOutranked(claim: WaitClaim): boolean {
    // The attachment's own events are nobody else's to wait for.
    const rivals = claim.need > 0 ? this.sleepers.rivalsOf(claim) : [];
    // All are timed at once, so that many unresponsive members cost one grace and not one each.
    if (rivals.filter((rival) => this.defersTo(rival)).length === 0) {
      this.reset();
      return false;
    }
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.lookAgain();
    }, GRACE + 1).unref();
    return true;
  }

  reset(): void {
    if (this.byRival.size > 0) this.byRival.clear();
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private defersTo(rival: number): boolean {
    const { sleepers, byRival } = this;
    const ticket = sleepers.ticketOf(rival);
    const now = performance.now();
    let deferral = byRival.get(rival);
    if (deferral?.ticket !== ticket)
      byRival.set(rival, (deferral = { ticket, until: now + GRACE }));
    if (now >= deferral.until) {
      sleepers.passOver(rival, ticket);
      return false;
    }
    sleepers.wake(Header.EventSleepers, rival);
    return true;
  }
}
