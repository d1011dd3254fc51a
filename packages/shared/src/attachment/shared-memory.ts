import type { SourceEvent } from '@ports/core';
import type { PortMemory } from '@ports/core/memory';
import { Associations } from '../descriptors/associations.js';
import { BatchDelay } from '../queue/batch-delay.js';
import { Header } from '../layout/layout.js';
import { PATIENCE } from '../members/lock.js';
import type { Backend } from '../members/backend.js';
import { encode, type Payload, tooLarge } from '../values/payload.js';
import { Peers } from '../waiting/peers.js';
import { Put } from '../queue/event-queue.js';
import { Tables } from './tables.js';

/** A mark is the ring's tail times this, plus the low bits of the descriptor table's order. */
const ORDER_RANGE = 2 ** 21;

/** The core's memory, on tables that other threads or processes use too. */
export class SharedMemory implements PortMemory {
  readonly maxEvents: number;
  readonly maxBytes: number;
  readonly createdAt: number;
  readonly tables: Tables;
  readonly associations: Associations;
  readonly peers: Peers;
  private readonly batchDelay: BatchDelay;

  /** @param backend Is closed if this throws. */
  constructor(backend: Backend) {
    const { layout, createdAt } = backend.region;
    this.maxEvents = layout.maxEvents;
    this.maxBytes = layout.maxBytes;
    this.createdAt = createdAt;
    try {
      this.tables = new Tables(backend, {
        onRing: () => this.peers.wake(),
        onError: (error) => this.peers.listener.report(error),
        onRoom: () => this.peers.noteRoom(),
        onEvents: () => this.peers.noteEvents(),
      });
    } catch (error) {
      backend.close();
      throw error;
    }
    this.associations = new Associations(this.tables, {
      onQueued: (source, events) => this.peers.listener.queued(source, events),
      onDuty: () => this.peers.stayAlert(),
    });
    this.peers = new Peers(this.tables, this.associations);
    this.batchDelay = new BatchDelay(this.tables.queue);
    this.tables.sweep();
  }

  get pending(): number {
    this.tables.checkHolders();
    return this.tables.pendingFor(this.tables.members.self);
  }

  get reserved(): number {
    return Math.min(this.tables.queue.outstanding + this.tables.members.heldSlots, this.maxEvents);
  }

  reserve(): boolean {
    return this.tryReserve() || (this.reclaim() && this.tryReserve());
  }

  release(): void {
    this.tables.members.hold(-1);
    this.tables.sleepers.wakeAll(Header.RoomSleepers);
  }

  post(name: string, events: number, user: unknown): boolean {
    const payload = this.encodeMessage(user);
    const source = this.tables.names.numberOf('port_send', name);
    const posted =
      this.tryPut(source, events, payload) ||
      (this.reclaim() && this.tryPut(source, events, payload));
    if (posted) this.tables.sleepers.wakeForEvents();
    return posted;
  }

  snapshot(user: unknown): Payload {
    return this.encodeMessage(user).copy();
  }

  take(min: number, max: number): SourceEvent[] {
    const { queue, descriptors, controlLock, members, sleepers } = this.tables;
    this.batchDelay.beforeTaking(max);
    const events =
      descriptors.countReady(members.self) === 0
        ? queue.take(min, max)
        : controlLock.hold(() => this.takeWithDescriptors(min, max));
    if (events.length > 0 && !this.tables.acknowledging) sleepers.wakeAll(Header.RoomSleepers);
    return events;
  }

  mark(): number {
    this.tables.acknowledging?.noteOwnEvent();
    const { queue, descriptors } = this.tables;
    return (queue.tail >>> 0) * ORDER_RANGE + (descriptors.order & (ORDER_RANGE - 1));
  }

  countBefore(mark: number): number {
    const { queue, descriptors, controlLock, members } = this.tables;
    let count = queue.countBefore(Math.floor(mark / ORDER_RANGE));
    if (descriptors.countReady(members.self) === 0) return count;
    controlLock.hold(() => {
      for (const entry of descriptors.readyEntries()) {
        const age = ((mark % ORDER_RANGE) - descriptors.placeOf(entry).order) & (ORDER_RANGE - 1);
        if (age === 0 || age >= ORDER_RANGE / 2) break;
        count++;
      }
    });
    return count;
  }

  alert(): SourceEvent | undefined {
    const { tables } = this;
    if (!tables.alerts.isSet) return undefined;
    // An alert ends with its setter.
    tables.sweepIfDue();
    return tables.alerts.current();
  }

  setAlert(source: string, events: number, user: unknown, ifClear: boolean): boolean {
    const { alerts, members, sleepers } = this.tables;
    if (events === 0) {
      alerts.clear();
      return true;
    }
    if (ifClear && alerts.isSet) this.tables.sweepIfDue();
    if (!alerts.set(members.self, source, events, user, ifClear)) return false;
    sleepers.wakeAll(Header.EventSleepers);
    return true;
  }

  raisedAlert(): (() => SourceEvent) | undefined {
    return this.tables.alerts.raised();
  }

  close(): void {
    this.peers.close();
    this.tables.close();
  }

  private encodeMessage(user: unknown): Payload {
    const payload = encode('port_send', user);
    if (payload.length <= this.maxBytes) return payload;
    throw tooLarge('port_send', payload, `maxBytes is ${this.maxBytes}; create the port with more`);
  }

  /** The port seems full, but the dead may hold some of it. */
  private reclaim(): boolean {
    return this.tables.members.heldSlots > 0 && this.tables.sweepIfDue();
  }

  private tryReserve(): boolean {
    const { sendLock, members } = this.tables;
    if (!sendLock.acquire(PATIENCE)) return false;
    const hasRoom = this.reserved < this.maxEvents;
    if (hasRoom) members.hold(1);
    sendLock.release();
    return hasRoom;
  }

  private tryPut(source: number, events: number, payload: Payload): boolean {
    const { sendLock, queue, members } = this.tables;
    if (!sendLock.acquire(PATIENCE)) return false;
    try {
      return (
        queue.put(source, events, payload, this.maxEvents - members.heldSlots, this.maxBytes) ===
        Put.Done
      );
    } finally {
      sendLock.release();
    }
  }

  /** Takes from the ring and the descriptor table in the order of arrival. Needs the control lock. */
  private takeWithDescriptors(min: number, max: number): SourceEvent[] {
    const { tables } = this;
    const { queue, descriptors, names } = tables;
    const chosen: { entry: number; ahead: number }[] = [];
    for (const entry of descriptors.readyEntries()) {
      const ahead = queue.countBefore(descriptors.placeOf(entry).tail);
      if (ahead + chosen.length >= max) break;
      chosen.push({ entry, ahead });
    }
    const posted = queue.take(min - chosen.length, max - chosen.length);
    if (posted.length + chosen.length < min) {
      // A rival has taken what stood before the entries that were left out, so they move up.
      const wereLeftOut = chosen.length < descriptors.countReady(tables.members.self);
      return wereLeftOut && tables.pendingFor(tables.members.self) >= min
        ? this.takeWithDescriptors(min, max)
        : [];
    }

    const events: SourceEvent[] = [];
    let merged = 0;
    for (const { entry, ahead } of chosen) {
      while (merged < Math.min(ahead, posted.length)) events.push(posted[merged++]);
      const { source, object, events: bits, payload } = descriptors.read(entry);
      descriptors.withdraw(entry);
      events.push({
        source: names.nameOf(source),
        object,
        events: bits,
        user: tables.decode(payload),
      });
    }
    return events.concat(posted.slice(merged));
  }
}
