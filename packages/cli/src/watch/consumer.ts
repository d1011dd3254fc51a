import type { Port, PortEvent } from '@ports/core';
import type { SharedPort } from '@ports/shared';
import { clearAlert } from '@ports/source-alert';
import { codeOf, notice } from '../errors.js';
import { waitFor } from '../named/wait-for.js';
import type { Stop } from '../stop.js';
import type { Printer } from './printer.js';
import { afterPoll } from './turn.js';

export interface Pace {
  batch: number;
  linger: number;
}

const NEVER_ALERTS = new Set(['user', 'file', 'tree', 'timer', 'fd']);
const ALERT_LOOK_EVERY = 100;
/** Longer than `ports alert` holds an alert by default. */
const ALERT_PATIENCE = 3000;

/**
 * Moves events from the port to the printer. It takes a batch only when the last one has been
 * written, so a slow reader leaves the events in the port, where they merge or push back.
 */
export class Consumer {
  private alerted = false;
  /** Fetched in the middle of a write. */
  private fetchedEarly: PortEvent[] | undefined = undefined;

  constructor(
    private readonly port: Port,
    /** The same port, if it is a named one. */
    private readonly named: SharedPort | undefined,
    private readonly printer: Printer,
    private readonly pace: Pace,
  ) {}

  private get room(): number {
    return Math.min(this.pace.batch, this.printer.remaining);
  }

  async run(stop: Stop): Promise<void> {
    const { signal } = stop;
    while (this.room > 0 && !this.alerted) {
      try {
        const request = { max: this.room, linger: this.pace.linger, signal };
        await this.print(this.fetchedEarly ?? (await this.port.getn(request)));
      } catch (error) {
        if (signal.aborted && error === signal.reason) break;
        if (this.port.ended && codeOf(error) === 'EPIPE') return notice('the port has ended');
        throw error;
      }
    }
    // What is queued stays there for the next watcher of a named port.
    if (stop.isAbandoned) return;
    if (this.room > 0) await this.drain();
    if (this.room > 0 && stop.alert) await this.printer.print([stop.alert]);
  }

  private async print(events: PortEvent[]): Promise<void> {
    this.fetchedEarly = undefined;
    this.alerted = this.isAlert(events);
    // Another attachment's alert can come and go while a slow reader holds up the write.
    const lookout = this.named ? setInterval(this.lookForAlert, ALERT_LOOK_EVERY) : undefined;
    await this.deliver(events).finally(() => clearInterval(lookout));
  }

  /** If the write fails, an acknowledging port takes the events back. */
  private async deliver(events: PortEvent[]): Promise<void> {
    await this.printer.print(events);
    this.named?.ack(events);
  }

  private readonly lookForAlert = (): void => {
    if (this.alerted || this.fetchedEarly || this.room === 0 || !this.port.stats().alert) return;
    this.fetchedEarly = this.port.tryGetn(1);
  };

  /** A plug-in raises the alert under its own name. */
  private isAlert([first]: readonly PortEvent[]): boolean {
    if (!first || NEVER_ALERTS.has(first.source)) return false;
    return first.source === 'alert' || this.port.stats().alert;
  }

  /** Prints what is queued now, and no more: a busy source must not put the end off. */
  private async drain(): Promise<void> {
    const { port } = this;
    // What happened just before the end is printed too.
    await afterPoll();
    if (!this.named) clearAlert(port);
    // A named port's alert is for its setter to clear, and blocks every fetch until then.
    else await waitFor(() => port.pending === 0 || !port.stats().alert, ALERT_PATIENCE);

    for (let left = port.pending; left > 0 && this.room > 0;) {
      const events = port.tryGetn(Math.min(left, this.room));
      if (events.length === 0) return;
      if (this.isAlert(events))
        return notice(`an alert holds back ${port.pending} queued event(s)`);
      left -= events.length;
      await this.deliver(events);
    }
  }
}
