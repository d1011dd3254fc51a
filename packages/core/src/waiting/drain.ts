import { closedError } from '../contract/errors.js';
import { type Abortable, unwatchSignal, watchSignal } from '../event-loop/abort.js';

interface DrainWaiter extends Abortable {
  succeed(): void;
}

/** The calls that wait for a port to have nothing left. */
export class Drain {
  size = 0;
  private readonly waiters = new Set<DrainWaiter>();
  private recheck: NodeJS.Immediate | undefined = undefined;

  /** @param onWaiting Hears when the first call starts to wait, and when the last has left. */
  constructor(
    private readonly port: { readonly isDrained: boolean },
    private readonly onWaiting: (waiting: boolean) => void,
  ) {}

  wait(signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.waiters.delete(waiter);
        if (signal) unwatchSignal(signal, waiter);
        if (--this.size === 0) this.onWaiting(false);
      };
      const waiter: DrainWaiter = {
        succeed: () => (leave(), resolve()),
        abort: (reason) => (leave(), reject(reason)),
      };
      this.waiters.add(waiter);
      if (signal) watchSignal(signal, waiter);
      if (this.size++ === 0) this.onWaiting(true);
      this.check();
    });
  }

  /** Answers a turn later, so that whoever took the last batch has it, and may send more, first. */
  check(): void {
    if (this.size === 0 || this.recheck || !this.port.isDrained) return;
    this.recheck = setImmediate(() => {
      this.recheck = undefined;
      if (this.size > 0 && this.port.isDrained) for (const waiter of this.waiters) waiter.succeed();
    });
  }

  /** Must come before the port discards its events. */
  close(): void {
    const isDrained = this.size > 0 && this.port.isDrained;
    for (const waiter of this.waiters) {
      if (isDrained) waiter.succeed();
      else waiter.abort(closedError('port_drain'));
    }
  }
}
