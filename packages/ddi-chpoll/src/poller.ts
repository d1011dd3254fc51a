import { ask, offeredBy, type Pollable } from './driver.js';
import { POLLET } from './flags.js';
import { subscribe, type Subscription, unsubscribe } from './pollhead.js';
import { INSPECT, showAs } from './show.js';
import { checkBits, checkDevice, checkFunction } from './validate.js';

/** Ends the chase after a driver that gives a new pollhead on every call. */
const MAX_MOVES = 4;

/**
 * The waiting side of the driver contract, for one device. `poll`, `Epoll` and ports are built on
 * it; use it to connect devices to another kind of event loop.
 */
export class Poller implements Disposable {
  readonly #device: Pollable;
  readonly #wake: (events: number) => void;
  #subscription: Subscription | undefined;
  #trusted = false;
  #stops = 0;

  /**
   * @param wake Runs inside the driver's `pollwakeup`, with its bits and the poller as
   * `this`. It should take note and return, without calling the device.
   * @throws `EINVAL` for a wrong argument.
   */
  constructor(device: Pollable, wake: (events: number) => void) {
    checkDevice('chpoll', 'device', device);
    checkFunction('chpoll', 'wake', wake);
    this.#device = device;
    this.#wake = wake;
  }

  /** Whether the last `check` got a pollhead, so that `wake` will tell of the next change. */
  get subscribed(): boolean {
    return this.#trusted && this.#subscription?.list !== undefined;
  }

  /**
   * Returns the driver's `revents` for `events`. If the driver gives a new pollhead, moves the
   * subscription there and asks again, so that no change falls in between.
   *
   * @throws What `chpoll` throws; `EINVAL` for a wrong argument or a malformed answer.
   */
  check(events: number): number {
    checkBits('chpoll', 'events', events);
    const stops = this.#stops;
    if (this.#subscription) this.#subscription.mask = events;
    for (let moves = 0; ; moves++) {
      const answer = ask(this.#device, events);
      const { revents } = answer;
      let list = offeredBy(answer);
      // A driver that knows nothing of POLLET gives its pollhead once it finds nothing ready.
      if (!list && events & POLLET) list = offeredBy(ask(this.#device, POLLET));

      this.#trusted = list !== undefined && list === this.#subscription?.list;
      const stoppedByDriver = stops !== this.#stops;
      if (!list || this.#trusted || stoppedByDriver || moves === MAX_MOVES) return revents;
      if (this.#subscription) unsubscribe(this.#subscription);
      this.#subscription = subscribe(list, events, this.#wake, this);
    }
  }

  /** Leaves the pollhead. A later `check` subscribes again. */
  stop(): void {
    if (this.#subscription) unsubscribe(this.#subscription);
    this.#subscription = undefined;
    this.#stops++;
  }

  /** The same as `stop`. */
  [Symbol.dispose](): void {
    this.stop();
  }

  /** @internal */
  [INSPECT](): object {
    const { subscribed } = this;
    return showAs('Poller', { device: this.#device, events: this.#subscription?.mask, subscribed });
  }
}
