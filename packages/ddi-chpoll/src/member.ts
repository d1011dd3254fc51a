import type { Pollable } from './driver.js';
import { EPOLLET, EPOLLONESHOT, toEpollEvents, toPollMask } from './flags.js';
import { Poller } from './poller.js';
import type { Scannable } from './scan-queue.js';

/** One device in an `Epoll`, from an `add` or `modify` until the next. */
export class Member<D> implements Scannable {
  readonly device: Pollable;
  readonly data: D;
  readonly rank: number;
  lap = 0;
  position = -1;
  /** False once it is removed, or has made its one report. */
  active = true;
  readonly #mask: number;
  readonly #pollMask: number;
  readonly #poller: Poller;

  constructor(
    device: Pollable,
    mask: number,
    data: D,
    rank: number,
    wake: (member: Member<D>) => void,
  ) {
    this.device = device;
    this.data = data;
    this.rank = rank;
    this.#mask = mask;
    this.#pollMask = toPollMask(mask);
    this.#poller = new Poller(device, () => wake(this));
  }

  /** Whether the driver will tell of a change, so that an idle member need not be asked. */
  get subscribed(): boolean {
    return this.#poller.subscribed;
  }

  /** The `EPOLL*` bits that hold now. Throws what the driver throws. */
  check(): number {
    return toEpollEvents(this.#poller.check(this.#pollMask), this.#mask);
  }

  /** Notes a report, and tells whether the next scan must look again without a wakeup. */
  reported(): boolean {
    if (this.#mask & EPOLLONESHOT) this.silence();
    return this.active && !(this.#mask & EPOLLET && this.subscribed);
  }

  silence(): void {
    this.active = false;
    this.#poller.stop();
  }
}
