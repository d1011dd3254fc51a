import type { Pollable } from './driver.js';
import { EPOLLET, EPOLLONESHOT, toEpollEvents, toPollMask } from './flags.js';
import { Poller } from './poller.js';
import type { Scannable } from './scan-queue.js';

/**
 * One device in an `Epoll`, from an `add` or `modify` until the next. It is one object with no
 * closure of its own, because in a large set each further object is a cache miss for each event.
 */
export class Member<D> extends Poller implements Scannable {
  readonly device: Pollable;
  readonly data: D;
  readonly rank: number;
  lap = 0;
  position = -1;
  /** False once it is removed, or has made its one report. */
  active = true;
  readonly #mask: number;
  readonly #pollMask: number;

  constructor(
    device: Pollable,
    mask: number,
    data: D,
    rank: number,
    wake: (this: Member<D>) => void,
  ) {
    super(device, wake);
    this.device = device;
    this.data = data;
    this.rank = rank;
    this.#mask = mask;
    this.#pollMask = toPollMask(mask);
  }

  /** The `EPOLL*` bits that hold now. Throws what the driver throws. */
  readiness(): number {
    return toEpollEvents(this.check(this.#pollMask), this.#mask);
  }

  /** Notes a report, and tells whether the next scan must look again without a wakeup. */
  reported(): boolean {
    if (this.#mask & EPOLLONESHOT) this.silence();
    return this.active && !(this.#mask & EPOLLET && this.subscribed);
  }

  silence(): void {
    this.active = false;
    this.stop();
  }
}
