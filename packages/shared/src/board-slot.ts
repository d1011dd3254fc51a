import type { Slot, SlotInit, SourceHost } from '@ports/core';
import { checkEvents } from '@ports/core/validate';
import { encode, type Payload } from './payload.js';
import type { Store } from './store.js';

const SYSCALL = 'port_associate';

export interface BoardSlotOwner {
  readonly store: Store;
  readonly host: SourceHost;
  onQueued(events: number): void;
  onFreed(): void;
}

/** A slot whose event stands on the board, where any thread of the process can take it. */
export class BoardSlot implements Slot {
  events: number;
  #user: unknown;
  #payload!: Payload;
  /** 0 once it is freed. */
  #entry: number;
  readonly #owner: BoardSlotOwner;
  /** An ordinary slot, never sent, that holds its share of the port's capacity. */
  readonly #capacity: Slot;

  /** @param addEntry Called last, so that nothing can fail once there is an entry. */
  constructor(owner: BoardSlotOwner, capacity: Slot, init: SlotInit, addEntry: () => number) {
    this.#owner = owner;
    this.#capacity = capacity;
    this.events = init.events ?? 0;
    this.user = init.user;
    this.#entry = addEntry();
  }

  get user(): unknown {
    return this.#user;
  }

  /** @throws `EINVAL` or `EMSGSIZE` if it cannot be copied to the board. */
  set user(user: unknown) {
    this.#payload = this.#owner.store.board.boxes.check(SYSCALL, encode(SYSCALL, user)).copy();
    this.#user = user;
  }

  get queued(): boolean {
    return this.#isUsable && this.#owner.store.board.isReady(this.#entry);
  }

  get #isUsable(): boolean {
    return this.#entry !== 0 && !this.#owner.store.closed;
  }

  send(events: number = this.events): void {
    checkEvents('port_send_event', events);
    if (!this.#isUsable || this.#owner.host.closed) return this.free();
    const { board, controlLock, ring, sleepers } = this.#owner.store;
    if (!controlLock.hold(() => board.makeReady(this.#entry, events, this.#payload, ring.tail))) {
      return;
    }
    this.events = events;
    sleepers.wakeForEvents();
    this.#owner.onQueued(events);
  }

  withdraw(): boolean {
    const { board, controlLock } = this.#owner.store;
    return this.queued && controlLock.hold(() => board.withdraw(this.#entry));
  }

  free(): void {
    if (this.#entry === 0) return;
    const { board, controlLock } = this.#owner.store;
    if (this.#isUsable) controlLock.hold(() => board.remove(this.#entry));
    this.#entry = 0;
    this.#owner.onFreed();
    this.#capacity.free();
  }
}
