import { closedError } from '../contract/errors.js';
import { type Abortable, unwatchSignal, watchSignal } from '../event-loop/abort.js';
import type { Concerns } from '../queue/concerns.js';
import { List, type ListNode } from '../queue/list.js';

interface DrainWaiter extends ListNode<DrainWaiter>, Abortable {
  succeed(): void;
}

/** The calls that wait for a port to have nothing left. */
export class Drain {
  private readonly waiters: List<DrainWaiter>;
  private recheck: NodeJS.Immediate | undefined = undefined;

  /** @param onWaiting Hears when the first call starts to wait, and when the last has left. */
  constructor(
    private readonly port: { readonly isDrained: boolean },
    concerns: Concerns,
    private readonly onWaiting: (waiting: boolean) => void,
  ) {
    this.waiters = new List(concerns);
  }

  get size(): number {
    return this.waiters.size;
  }

  wait(signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.waiters.remove(waiter);
        if (signal) unwatchSignal(signal, waiter);
        if (this.size === 0) this.onWaiting(false);
      };
      const waiter: DrainWaiter = {
        previous: undefined,
        next: undefined,
        succeed: () => (leave(), resolve()),
        abort: (reason) => (leave(), reject(reason)),
      };
      this.waiters.push(waiter);
      if (signal) watchSignal(signal, waiter);
      if (this.size === 1) this.onWaiting(true);
      this.check();
    });
  }

  /** Answers a turn later, so that whoever took the last batch has it, and may send more, first. */
  check(): void {
    if (this.size === 0 || this.recheck || !this.port.isDrained) return;
    this.recheck = setImmediate(() => {
      this.recheck = undefined;
      if (this.size > 0 && this.port.isDrained)
        while (this.waiters.first) this.waiters.first.succeed();
    });
  }

  /** Must come before the port discards its events. */
  close(): void {
    const isDrained = this.size > 0 && this.port.isDrained;
    for (let waiter; (waiter = this.waiters.first);) {
      if (isDrained) waiter.succeed();
      else waiter.abort(closedError('port_drain'));
    }
  }
}
