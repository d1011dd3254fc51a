import type { Consumer } from './consumer.js';
import type { Holdings } from './holdings.js';
import { tell } from './message.js';

/** One renewal can be late or lost without the message timing out. */
const RENEWALS_PER_WAIT = 3;
/** The broker announces no change of `ack_wait`, so it is read this often while messages wait. */
const LONGEST_TICK = 250;
/** Renewals come sooner than needed, in case `ack_wait` is lowered, but only so many a second. */
const SPARE_RENEWALS = 250;

/** Tells the broker, in time, that the queued messages and the consumer are still wanted. */
export class Renewal {
  private timer: NodeJS.Timeout;
  private renewedAt = performance.now();
  private lookingUp = false;

  constructor(
    private readonly consumer: Consumer,
    private readonly holdings: Holdings,
    private readonly afterTick: () => void,
  ) {
    this.timer = this.schedule();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private get interval(): number {
    const affordable = Math.max(LONGEST_TICK, (1000 * this.holdings.queued) / SPARE_RENEWALS);
    return Math.min(affordable, this.consumer.limits.patience / RENEWALS_PER_WAIT);
  }

  private schedule(): NodeJS.Timeout {
    const due = this.renewedAt + this.interval - performance.now();
    const delay = Math.min(LONGEST_TICK, due > 0 ? due : this.interval);
    return setTimeout(() => this.tick(), Math.ceil(delay)).unref();
  }

  private tick(): void {
    this.renewIfDue();
    this.timer = this.schedule();
    this.afterTick();
    if (this.consumer.link.up && this.holdings.queued > 0) void this.lookUp();
  }

  private renewIfDue(): void {
    const { consumer, holdings } = this;
    const now = performance.now();
    if (now - this.renewedAt < this.interval || !consumer.link.up) return;
    this.renewedAt = now;
    if (holdings.queued > 0) tell(holdings.messages, 'working');
    else if (consumer.limits.expiring) consumer.showInterest();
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
