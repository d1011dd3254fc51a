import { createPort, type SourceEvent } from '@ports/core';
import { alertOnSignals } from '@ports/source-alert';
import { createTimer } from '@ports/source-timer';
import { exitIfOutputStalls } from './output.js';
import { exitCodeFor, STOP_SIGNALS } from './signals.js';

/**
 * This process's own reasons to stop. They have a port to themselves, because an alert on a named
 * port would stop every other watcher too.
 */
export class Stop {
  /** The alert of the signal that came, if one did. */
  alert: SourceEvent | undefined = undefined;
  /** Nothing more is to be printed. */
  isAbandoned = false;
  private readonly port = createPort({ maxEvents: 1 });
  private readonly controller = new AbortController();

  constructor() {
    alertOnSignals(this.port, STOP_SIGNALS);
    // Nothing is left that could send an event.
    process.once('beforeExit', () => this.controller.abort());
    void this.listen();
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get exitCode(): number {
    return this.alert ? exitCodeFor(this.alert.events) : 0;
  }

  /** @param inFull Wait the time out even if no source holds the process open. */
  after(time: number, inFull: boolean): void {
    createTimer(inFull ? this.port : this.port.unref(), { after: time });
  }

  abandon(): void {
    this.isAbandoned = true;
    this.controller.abort();
  }

  private async listen(): Promise<void> {
    for await (const event of this.port) {
      if (event.source === 'alert') {
        this.alert = event;
        exitIfOutputStalls(this.exitCode);
      }
      this.controller.abort();
    }
  }
}
