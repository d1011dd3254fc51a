import type { SourceHost } from '@ports/core';
import { type Pollable, Poller } from '@ports/ddi-chpoll';
import { Association, type Liveness } from './association.js';

interface Entry {
  readonly association: Association;
  readonly poller: Poller;
}

/** One port's associations with devices and with other ports. */
export class Devices {
  readonly #host: SourceHost;
  readonly #liveness: Liveness;
  readonly #entries = new Map<object, Entry>();

  constructor(host: SourceHost, liveness: Liveness) {
    this.#host = host;
    this.#liveness = liveness;
  }

  /** @param object What the caller named, and the event will name. */
  associate(object: object, device: Pollable, events: number, user: unknown): void {
    const known = this.#entries.get(object);
    known?.association.setUser(user);
    const { association, poller } = known ?? this.#add(object, device, user);
    association.arm(events);
    try {
      const revents = poller.check(events);
      if (revents !== 0) association.fire(revents);
    } catch (error) {
      this.dissociate(object);
      throw error;
    }
  }

  dissociate(object: object): boolean {
    const entry = this.#entries.get(object);
    if (!entry) return false;
    this.#entries.delete(object);
    entry.poller.stop();
    return entry.association.end();
  }

  close(): void {
    for (const object of this.#entries.keys()) this.dissociate(object);
  }

  #add(object: object, device: Pollable, user: unknown): Entry {
    const slot = this.#host.alloc({ object, user, keep: true });
    const association = new Association(slot, this.#liveness);
    const entry = { association, poller: new Poller(device, (bits) => association.fire(bits)) };
    this.#entries.set(object, entry);
    return entry;
  }
}
