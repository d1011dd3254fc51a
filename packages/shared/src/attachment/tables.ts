import { performance } from 'node:perf_hooks';
import type { PortError } from '@ports/core';
import { Alerts } from '../queue/alerts.js';
import { DescriptorTable } from '../descriptors/descriptor-table.js';
import { Header } from '../layout/layout.js';
import { Lock } from '../members/lock.js';
import type { Bell, Backend } from '../members/backend.js';
import { Members } from '../members/members.js';
import { SourceNames } from '../queue/source-names.js';
import { type Payload, undecodable } from '../values/payload.js';
import { Ring } from '../queue/ring.js';
import { Sleepers } from '../waiting/sleepers.js';

/** The least time between two sweeps that nobody asked for, in milliseconds. */
const SWEEP_INTERVAL = 20;

/** One attachment's view of the shared tables, from joining to leaving. */
export class Tables {
  readonly words: Int32Array;
  readonly members: Members;
  /** Guards the ring's tail, and the taking of capacity. */
  readonly sendLock: Lock;
  /** Guards names, alerts, the descriptor table and the clearing of members. */
  readonly controlLock: Lock;
  readonly names: SourceNames;
  readonly ring: Ring;
  readonly descriptors: DescriptorTable;
  readonly alerts: Alerts;
  readonly bell: Bell;
  readonly sleepers: Sleepers;
  closed = false;
  private nextSweep = 0;

  constructor(
    readonly backend: Backend,
    private readonly listener: { onRing(): void; onError(error: PortError): void },
  ) {
    const { region } = backend;
    this.words = region.words;
    const members = (this.members = new Members(backend));
    this.descriptors = new DescriptorTable(region, members);
    this.sendLock = new Lock(this.words, Header.SendLock, members);
    this.controlLock = new Lock(this.words, Header.ControlLock, members, () =>
      this.descriptors.repair(),
    );
    this.names = new SourceNames(region, this.controlLock);
    this.ring = new Ring(region, this.names, (cause) => listener.onError(undecodable(cause)));
    this.alerts = new Alerts(region, this.names, this.controlLock, (payload) =>
      this.decode(payload),
    );
    try {
      this.bell = backend.openBell(members.self, () => listener.onRing());
    } catch (error) {
      members.leave();
      throw error;
    }
    this.sleepers = new Sleepers(this.words, members, this.bell, (member) =>
      this.pendingFor(member),
    );
    if (members.succeededAnother) this.controlLock.hold(() => this.takeBack(members.self));
    this.sweep();
  }

  pendingFor(member: number): number {
    return this.ring.pending + this.descriptors.countReady(member);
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
    if (swept) this.wakeOthers();
    return swept;
  }

  /** Needs the control lock. */
  clearIfGone(member: number): void {
    this.members.clearIfGone(member, () => this.takeBack(member));
  }

  /** For paths that run often: a sweep costs a system call for each member. */
  sweepIfDue(): boolean {
    return performance.now() >= this.nextSweep && this.sweep();
  }

  /** Waits for nobody: what needs the lock is left to the next sweep. */
  close(): void {
    this.closed = true;
    this.giveBack(this.members.self);
    this.wakeOthers();
    this.bell.close();
    this.members.leave();
    this.backend.close();
  }

  /** Needs the control lock. */
  private takeBack(member: number): void {
    this.descriptors.removeAllOf(member);
    this.giveBack(member);
  }

  private giveBack(member: number): void {
    this.sleepers.forget(member);
    this.alerts.clearIfSetBy(member);
    this.members.releaseSlots(member);
  }

  private wakeOthers(): void {
    this.sleepers.wakeAll(Header.RoomSleepers);
    this.sleepers.wakeForEvents();
  }
}
