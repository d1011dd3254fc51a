import type { Consumer } from './consumer.js';
import type { Holdings } from './holdings.js';
import { tell } from './message.js';

/** One renewal can be late or lost without the message timing out. */
const RENEWALS_PER_WAIT = 3;
/** The broker announces no change of `ack_wait`, so it is read this often while messages wait. */
const LONGEST_TICK = 250;
const LONGEST_RENEWAL = 5000;

/** Tells the broker, in time, that the queued messages and the consumer are still wanted. */
export class Renewal {
  private timer: NodeJS.Timeout;
  private renewedAt = performance.now();
  private lookingUp = false;

  /** @param afterTick Returns whether a pull is at the broker. */
  constructor(
    private readonly consumer: Consumer,
    private readonly holdings: Holdings,
    private readonly afterTick: () => boolean,
  ) {
    this.timer = this.schedule();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private get interval(): number {
    return Math.min(LONGEST_RENEWAL, this.consumer.limits.patience / RENEWALS_PER_WAIT);
  }

  private schedule(): NodeJS.Timeout {
    const due = this.renewedAt + this.interval - performance.now();
    const delay = Math.min(LONGEST_TICK, due > 0 ? due : this.interval);
    return setTimeout(() => this.tick(), Math.ceil(delay)).unref();
  }

  private tick(): void {
    const renewed = this.renewIfDue();
    this.timer = this.schedule();
    const isPulling = this.afterTick();
    if (!this.consumer.link.up) return;
    if (this.holdings.queued > 0) void this.lookUp();
    else if (renewed && !isPulling && this.consumer.limits.expiring) this.consumer.showInterest();
  }

  private renewIfDue(): boolean {
    const now = performance.now();
    if (now - this.renewedAt < this.interval || !this.consumer.link.up) return false;
    this.renewedAt = now;
    tell(this.holdings.messages, 'working');
    return true;
  }

  private async lookUp(): Promise<void> {
    if (this.lookingUp) return;
    this.lookingUp = true;
    // What is wrong for good fails the next pull as well, and is reported there.
    await this.consumer.lookUp().catch(() => {});
    this.lookingUp = false;
    this.renewIfDue();
  }
}
