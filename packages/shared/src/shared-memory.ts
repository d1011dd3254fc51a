import type { SourceEvent } from '@ports/core';
import type { PortMemory } from '@ports/core/memory';
import { Associations } from './associations.js';
import { Gatherer } from './gatherer.js';
import { Header } from './layout.js';
import { PATIENCE } from './lock.js';
import type { Medium } from './medium.js';
import { encode, type Payload, tooLarge } from './payload.js';
import type { Peers } from './peers.js';
import { Store } from './store.js';

/** A mark is the ring's tail times this, plus the low bits of the board's order. */
const ORDER_RANGE = 2 ** 21;

/** The core's memory, on tables that other threads or processes use too. */
export class SharedMemory implements PortMemory {
  readonly maxEvents: number;
  readonly maxBytes: number;
  readonly createdAt: number;
  readonly store: Store;
  readonly associations: Associations;
  readonly peers: Peers;
  private readonly gatherer: Gatherer;

  /** @param medium Is closed if this throws. */
  constructor(medium: Medium) {
    const { layout, createdAt } = medium.region;
    this.maxEvents = layout.maxEvents;
    this.maxBytes = layout.maxBytes;
    this.createdAt = createdAt;
    try {
      this.store = new Store(medium, {
        onRing: () => this.peers.wake(),
        onError: (error) => this.peers.listener.report(error),
      });
    } catch (error) {
      medium.close();
      throw error;
    }
    this.associations = new Associations(this.store);
    this.peers = this.associations.peers;
    this.gatherer = new Gatherer(this.store.ring);
  }

  get pending(): number {
    return this.store.pendingFor(this.store.members.self);
  }

  get reserved(): number {
    return Math.min(this.store.ring.pending + this.store.members.heldSlots, this.maxEvents);
  }

  reserve(): boolean {
    return this.tryReserve() || (this.reclaim() && this.tryReserve());
  }

  release(): void {
    this.store.members.hold(-1);
    this.store.sleepers.wakeAll(Header.RoomSleepers);
  }

  post(name: string, events: number, user: unknown): boolean {
    const payload = this.encodeMessage(user);
    const source = this.store.names.numberOf('port_send', name);
    const posted =
      this.tryPut(source, events, payload) ||
      (this.reclaim() && this.tryPut(source, events, payload));
    if (posted) this.store.sleepers.wakeForEvents();
    return posted;
  }

  snapshot(user: unknown): Payload {
    return this.encodeMessage(user).copy();
  }

  take(min: number, max: number): SourceEvent[] {
    const { ring, board, controlLock, members, sleepers } = this.store;
    this.gatherer.beforeTaking(max);
    const events =
      board.countReady(members.self) === 0
        ? ring.take(min, max)
        : controlLock.hold(() => this.takeWithBoard(min, max));
    if (events.length > 0) sleepers.wakeAll(Header.RoomSleepers);
    return events;
  }

  mark(): number {
    const { ring, board } = this.store;
    return (ring.tail >>> 0) * ORDER_RANGE + (board.order & (ORDER_RANGE - 1));
  }

  countBefore(mark: number): number {
    const { ring, board, controlLock, members } = this.store;
    let count = ring.countBefore(Math.floor(mark / ORDER_RANGE));
    if (board.countReady(members.self) === 0) return count;
    controlLock.hold(() => {
      for (const entry of board.readyEntries()) {
        const age = ((mark % ORDER_RANGE) - board.placeOf(entry).order) & (ORDER_RANGE - 1);
        if (age === 0 || age >= ORDER_RANGE / 2) break;
        count++;
      }
    });
    return count;
  }

  alert(): SourceEvent | undefined {
    const { store } = this;
    if (!store.alerts.isSet) return undefined;
    // An alert ends with its setter.
    store.sweepIfDue();
    return store.alerts.current();
  }

  setAlert(source: string, events: number, user: unknown, ifClear: boolean): boolean {
    const { alerts, members, sleepers } = this.store;
    if (events === 0) {
      alerts.clear();
      return true;
    }
    if (ifClear && alerts.isSet) this.store.sweepIfDue();
    if (!alerts.set(members.self, source, events, user, ifClear)) return false;
    sleepers.wakeAll(Header.EventSleepers);
    return true;
  }

  raisedAlert(): (() => SourceEvent) | undefined {
    return this.store.alerts.raised();
  }

  close(): void {
    this.peers.close();
    this.store.close();
  }

  private encodeMessage(user: unknown): Payload {
    const payload = encode('port_send', user);
    if (payload.length <= this.maxBytes) return payload;
    throw tooLarge('port_send', payload, `maxBytes is ${this.maxBytes}; create the port with more`);
  }

  /** The port seems full, but the dead may hold some of it. */
  private reclaim(): boolean {
    return this.store.members.heldSlots > 0 && this.store.sweepIfDue();
  }

  private tryReserve(): boolean {
    const { sendLock, members } = this.store;
    if (!sendLock.acquire(PATIENCE)) return false;
    const hasRoom = this.reserved < this.maxEvents;
    if (hasRoom) members.hold(1);
    sendLock.release();
    return hasRoom;
  }

  private tryPut(source: number, events: number, payload: Payload): boolean {
    const { sendLock, ring, members } = this.store;
    if (!sendLock.acquire(PATIENCE)) return false;
    try {
      return ring.put(source, events, payload, this.maxEvents - members.heldSlots);
    } finally {
      sendLock.release();
    }
  }

  /** Takes from the ring and the board in the order of arrival. Needs the control lock. */
  private takeWithBoard(min: number, max: number): SourceEvent[] {
    const { store } = this;
    const { ring, board, names } = store;
    const chosen: { entry: number; ahead: number }[] = [];
    for (const entry of board.readyEntries()) {
      const ahead = ring.countBefore(board.placeOf(entry).tail);
      if (ahead + chosen.length >= max) break;
      chosen.push({ entry, ahead });
    }
    const posted = ring.take(min - chosen.length, max - chosen.length);
    if (posted.length + chosen.length < min) {
      // A rival has taken what stood before the entries that were left out, so they move up.
      const wereLeftOut = chosen.length < board.countReady(store.members.self);
      return wereLeftOut && this.pending >= min ? this.takeWithBoard(min, max) : [];
    }

    const events: SourceEvent[] = [];
    let merged = 0;
    for (const { entry, ahead } of chosen) {
      while (merged < Math.min(ahead, posted.length)) events.push(posted[merged++]);
      const { source, object, events: bits, payload } = board.read(entry);
      board.withdraw(entry);
      events.push({
        source: names.nameOf(source),
        object,
        events: bits,
        user: store.decode(payload),
      });
    }
    return events.concat(posted.slice(merged));
  }
}
