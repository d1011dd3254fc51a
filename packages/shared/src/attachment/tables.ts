import { performance } from 'node:perf_hooks';
import type { PortError } from '@ports/core';
import { AcknowledgingQueue } from '../acknowledging/acknowledging-queue.js';
import { Alerts } from '../queue/alerts.js';
import { DescriptorTable } from '../descriptors/descriptor-table.js';
import { Ending, Header, type Layout } from '../layout/layout.js';
import { Lock, PATIENCE } from '../members/lock.js';
import type { Bell, Backend } from '../members/backend.js';
import { Members } from '../members/members.js';
import { SourceNames } from '../queue/source-names.js';
import { type Payload, undecodable } from '../values/payload.js';
import type { EventQueue } from '../queue/event-queue.js';
import { Jam } from '../queue/jam.js';
import { Ring } from '../queue/ring.js';
import { Sleepers } from '../waiting/sleepers.js';

/** The least time between two sweeps that nobody asked for, in milliseconds. */
const SWEEP_INTERVAL = 20;
/** How often one of an acknowledging port's members looks for dead holders, in milliseconds. */
const HOLDER_CHECK_INTERVAL = 50;

export interface TablesListener {
  onRing(): void;
  onError(error: PortError): void;
  /** This attachment has made room, or events ready, other than by a call of the core's. */
  onRoom(): void;
  onEvents(): void;
}

/** One attachment's view of the shared tables, from joining to leaving. */
export class Tables {
  readonly words: Int32Array;
  readonly layout: Layout;
  readonly members: Members;
  /** Guards the queue's tail, and the taking of capacity. */
  readonly sendLock: Lock;
  /** Guards names, alerts, the descriptor table and the clearing of members. */
  readonly controlLock: Lock;
  readonly names: SourceNames;
  readonly queue: EventQueue;
  /** The same queue, if the port acknowledges. */
  readonly acknowledging: AcknowledgingQueue | undefined;
  readonly descriptors: DescriptorTable;
  readonly jam: Jam;
  readonly alerts: Alerts;
  readonly bell: Bell;
  readonly sleepers: Sleepers;
  closed = false;
  private nextSweep = 0;

  constructor(
    readonly backend: Backend,
    private readonly listener: TablesListener,
  ) {
    const { region } = backend;
    const words = (this.words = region.words);
    this.layout = region.layout;
    const members = (this.members = new Members(backend, () => listener.onRing()));
    this.bell = members.bell;
    this.descriptors = new DescriptorTable(region, members);
    this.sendLock = new Lock(words, Header.SendLock, members, () =>
      this.acknowledging?.writer.repair(),
    );
    this.controlLock = new Lock(words, Header.ControlLock, members, () =>
      this.descriptors.repair(),
    );
    this.names = new SourceNames(region, this.controlLock);
    const onUndecodable = (cause: unknown): void => listener.onError(undecodable(cause));
    this.acknowledging = region.layout.acknowledge
      ? new AcknowledgingQueue(region, members, this.names, {
          onUndecodable,
          onFreed: () => this.announceRoom(),
          onReturned: () => this.announceEvents(),
        })
      : undefined;
    this.queue = this.acknowledging ?? new Ring(region, this.names, onUndecodable);
    this.jam = new Jam(region, this.queue);
    this.alerts = new Alerts(region, this.names, this.controlLock, (payload) =>
      this.decode(payload),
    );
    this.sleepers = new Sleepers(words, members, this.bell, this);
    if (members.succeededAnother)
      this.controlLock.hold(() => this.takeBack(members.self, Infinity));
  }

  get ended(): boolean {
    return Atomics.load(this.words, Header.Ended) !== +Ending.Open;
  }

  hasEnoughFor(member: number, need: number): boolean {
    const pending = this.pendingFor(member);
    return pending >= need || (pending > 0 && (this.ended || this.jam.holds));
  }

  pendingFor(member: number): number {
    return this.queue.pending + this.descriptors.countReady(member);
  }

  /** A taken event must be delivered, so a failure here is reported and not thrown. */
  decode(payload: Payload): unknown {
    try {
      return payload.decode();
    } catch (cause) {
      this.listener.onError(undecodable(cause));
      return undefined;
    }
  }

  /** Takes back what members that are gone still hold. Returns whether there were any. */
  sweep(): boolean {
    const { members, controlLock } = this;
    this.nextSweep = performance.now() + SWEEP_INTERVAL;
    let swept = false;
    for (let member = 0; member < members.limit; member++) {
      if (!members.isGone(member) || !controlLock.acquire(SWEEP_INTERVAL)) continue;
      controlLock.releaseAfter(() => this.clearIfGone(member));
      swept = true;
    }
    if (swept) this.announceAll();
    return swept;
  }

  /** Needs the control lock. */
  clearIfGone(member: number): void {
    this.members.clearIfGone(member, () => this.takeBack(member, SWEEP_INTERVAL));
  }

  /** For paths that run often: a sweep costs a system call for each member. */
  sweepIfDue(): boolean {
    return performance.now() >= this.nextSweep && this.sweep();
  }

  /**
   * Gives dead holders' events back, unless some member has just seen to that. The clock says only
   * when to ask; a step of it costs one check too many.
   */
  checkHolders(): void {
    if (!this.acknowledging?.dependsOnMembers) return;
    const now = Date.now() | 0;
    if (Math.abs((now - this.words[Header.LastSweep]) | 0) < HOLDER_CHECK_INTERVAL) return;
    this.words[Header.LastSweep] = now;
    this.sweep();
  }

  tidy(): void {
    this.sendLock.releaseIfLeftHere();
    this.controlLock.releaseIfLeftHere();
    this.acknowledging?.takeLock.releaseIfLeftHere();
    this.checkHolders();
  }

  /** What needs the control lock, or a lock that a stopped member has, is left to the next sweep. */
  close(): void {
    const { self } = this.members;
    this.closed = true;
    this.acknowledging?.close();
    this.acknowledging?.releaseEventsOf(self, PATIENCE);
    this.giveBack(self);
    this.announceAll();
    this.bell.close();
    this.members.leave();
    this.backend.close();
  }

  /** Needs the control lock. Returns `false` if it must be done again. */
  private takeBack(member: number, patience: number): boolean {
    this.descriptors.removeAllOf(member);
    this.giveBack(member);
    return this.acknowledging?.releaseEventsOf(member, patience) ?? true;
  }

  private giveBack(member: number): void {
    this.sleepers.forget(member);
    this.alerts.clearIfSetBy(member);
    this.members.releaseSlots(member);
  }

  private announceRoom(): void {
    this.sleepers.wakeAll(Header.RoomSleepers);
    this.listener.onRoom();
  }

  private announceEvents(): void {
    this.sleepers.wakeForEvents();
    this.listener.onEvents();
  }

  private announceAll(): void {
    this.announceRoom();
    this.announceEvents();
  }
}
