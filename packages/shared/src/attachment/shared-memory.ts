import type { SourceEvent } from '@ports/core';
import { type Bound, type PortMemory, type Quotas, takeMerged } from '@ports/core/memory';
import { Associations } from '../descriptors/associations.js';
import { QueueAndDescriptors } from '../descriptors/queue-and-descriptors.js';
import { Header } from '../layout/layout.js';
import type { Backend } from '../members/backend.js';
import { BatchDelay } from '../queue/batch-delay.js';
import { completeEnd, end } from '../sending/ending.js';
import { QuotaAccounts } from '../sending/quota-accounts.js';
import { Sender } from '../sending/sender.js';
import type { Payload } from '../values/payload.js';
import { Peers } from '../waiting/peers.js';
import { Tables } from './tables.js';

/** A mark is the ring's tail times this, plus the low bits of the descriptor table's order. */
const ORDER_RANGE = 2 ** 21;

/** The core's memory, on tables that other threads or processes use too. */
export class SharedMemory implements PortMemory {
  readonly maxEvents: number;
  readonly quotas: Quotas | undefined;
  readonly createdAt: number;
  readonly tables: Tables;
  readonly associations: Associations;
  readonly peers: Peers;
  private readonly sender: Sender;
  private readonly merged: QueueAndDescriptors;
  private readonly batchDelay: BatchDelay;

  /** @param backend Is closed if this throws. */
  constructor(backend: Backend) {
    const { layout, createdAt } = backend.region;
    this.maxEvents = layout.maxEvents;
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
    const accounts = QuotaAccounts.of(backend.region, this.tables.members, this.tables.queue);
    this.quotas = accounts?.quotas;
    this.sender = new Sender(this.tables, accounts);
    this.peers = new Peers(this.tables, this.associations, () => this.sender.turn.giveUp());
    this.merged = new QueueAndDescriptors(this.tables);
    this.batchDelay = new BatchDelay(this.tables.queue);
    this.tables.sweep();
  }

  get pending(): number {
    this.tables.checkHolders();
    return this.tables.pendingFor(this.tables.members.self);
  }

  get reserved(): number {
    return this.sender.reserved;
  }

  /** A send that the end has overtaken counts, until it is known to have failed. */
  get outstanding(): number {
    const isFinal = completeEnd(this.tables, 0);
    return this.tables.queue.outstanding + (isFinal ? 0 : 1);
  }

  get boundReached(): Bound | undefined {
    return this.sender.boundReached;
  }

  get jammed(): boolean {
    return this.tables.jam.holds;
  }

  get ended(): boolean {
    return this.tables.ended;
  }

  end(): void {
    end(this.tables);
  }

  reserve(source: string): boolean {
    return this.sender.reserve(source);
  }

  release(source: string): void {
    this.sender.release(source);
  }

  quotaLeft(source: string): number {
    return this.sender.accounts?.left(source) ?? Infinity;
  }

  post(source: string, events: number, user: unknown): boolean {
    return this.sender.post(source, events, user);
  }

  postMany(source: string, events: number, users: readonly unknown[]): number {
    return this.sender.postMany(source, events, users);
  }

  snapshot(user: unknown): Payload {
    return this.sender.encode(user).copy();
  }

  take(min: number, max: number): SourceEvent[] {
    const { queue, descriptors, controlLock, members, sleepers } = this.tables;
    this.batchDelay.beforeTaking(max);
    const events =
      descriptors.countReady(members.self) === 0
        ? queue.take(min, max)
        : controlLock.hold(() => takeMerged(this.merged, min, max));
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
      for (let entry; (entry = descriptors.readyAfter(entry));) {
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
}
