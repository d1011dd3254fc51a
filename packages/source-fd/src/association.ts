import type { Slot, SourceHost } from '@ports/core';
import { POLLERR, POLLHUP } from '@ports/ddi-chpoll';

/** Keeps the process alive while any of a port's associations is armed. */
export class Liveness {
  readonly #host: SourceHost;
  #armed = 0;

  constructor(host: SourceHost) {
    this.#host = host;
  }

  hold(): void {
    if (this.#armed++ === 0) this.#host.keepAlive(true);
  }

  release(): void {
    if (--this.#armed === 0) this.#host.keepAlive(false);
  }
}

/**
 * One object's tie to one port: armed, then queued, then spent. It keeps its slot throughout, so
 * re-arming cannot find the port full. Only the slot knows queued from spent, because on a shared
 * port another thread may fetch the event.
 */
export class Association {
  readonly #slot: Slot;
  readonly #liveness: Liveness;
  #armed = false;
  #events = 0;

  constructor(slot: Slot, liveness: Liveness) {
    this.#slot = slot;
    this.#liveness = liveness;
  }

  get armed(): boolean {
    return this.#armed;
  }

  /** A shared port may refuse the value, so this comes before any other change. */
  setUser(user: unknown): void {
    this.#slot.user = user;
  }

  arm(events: number): void {
    this.#slot.withdraw();
    this.#events = events;
    if (!this.#armed) this.#liveness.hold();
    this.#armed = true;
  }

  /** Queues the one event of this arming; later calls add nothing. */
  fire(revents: number): void {
    if (this.#disarm()) this.#slot.send(revents & (this.#events | POLLHUP | POLLERR));
  }

  /** Frees the slot. Returns false if the association was spent. */
  end(): boolean {
    const wasLive = this.#disarm() || this.#slot.withdraw();
    this.#slot.free();
    return wasLive;
  }

  #disarm(): boolean {
    if (!this.#armed) return false;
    this.#armed = false;
    this.#liveness.release();
    return true;
  }
}
