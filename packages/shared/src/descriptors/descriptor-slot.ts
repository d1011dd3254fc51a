import { inspect } from 'node:util';
import type { Slot, SlotInit, SourceHost } from '@ports/core';
import { checkEvents, showAs } from '@ports/core/validate';
import { encode, type Payload } from '../values/payload.js';
import type { AssociationTables } from './association-tables.js';

const SYSCALL = 'port_associate';

export interface DescriptorSlotOwner {
  readonly tables: AssociationTables;
  readonly host: SourceHost;
  onQueued(events: number): void;
  onFreed(): void;
}

/** A slot whose event stands in the descriptor table, for any thread of the process to take. */
export class DescriptorSlot implements Slot {
  events: number;
  #user: unknown;
  #payload!: Payload;
  /** 0 once it is freed. */
  #entry: number;
  readonly #object: unknown;
  readonly #owner: DescriptorSlotOwner;
  /** An ordinary slot, never sent, that holds its share of the port's capacity. */
  readonly #capacity: Slot;

  /** @param addEntry Called last, so that nothing can fail once there is an entry. */
  constructor(owner: DescriptorSlotOwner, capacity: Slot, init: SlotInit, addEntry: () => number) {
    this.#object = init.object;
    this.#owner = owner;
    this.#capacity = capacity;
    this.events = init.events ?? 0;
    this.user = init.user;
    this.#entry = addEntry();
  }

  get user(): unknown {
    return this.#user;
  }

  /** @throws `EINVAL` or `EMSGSIZE` if it cannot be copied to the descriptor table. */
  set user(user: unknown) {
    this.#payload = this.#owner.tables.descriptors.fields
      .check(SYSCALL, encode(SYSCALL, user))
      .copy();
    this.#user = user;
  }

  get queued(): boolean {
    return this.#isUsable && this.#owner.tables.descriptors.isReady(this.#entry);
  }

  get #isUsable(): boolean {
    return this.#entry !== 0 && !this.#owner.tables.closed;
  }

  send(events: number = this.events): void {
    checkEvents('port_send_event', events);
    if (!this.#isUsable || this.#owner.host.closed) return this.free();
    if (this.#owner.tables.ended) return;
    const { descriptors, controlLock, queue, sleepers } = this.#owner.tables;
    if (
      !controlLock.hold(() => descriptors.makeReady(this.#entry, events, this.#payload, queue.tail))
    ) {
      return;
    }
    this.events = events;
    sleepers.wakeForEvents();
    this.#owner.onQueued(events);
  }

  withdraw(): boolean {
    const { descriptors, controlLock } = this.#owner.tables;
    return this.queued && controlLock.hold(() => descriptors.withdraw(this.#entry));
  }

  free(): void {
    if (this.#entry === 0) return;
    const { descriptors, controlLock } = this.#owner.tables;
    if (this.#isUsable) controlLock.hold(() => descriptors.remove(this.#entry));
    this.#entry = 0;
    this.#owner.onFreed();
    this.#capacity.free();
  }

  [inspect.custom](): object {
    const { events, user, queued } = this;
    return showAs('Slot', { object: this.#object, events, user, queued, freed: this.#entry === 0 });
  }
}
