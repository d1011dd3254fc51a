import { performance } from 'node:perf_hooks';
import type { PortError } from '@ports/core';
import { Alerts } from './alerts.js';
import { Board } from './board.js';
import { Header } from './layout.js';
import { Lock } from './lock.js';
import type { Bell, Medium } from './medium.js';
import { Members } from './members.js';
import { Names } from './names.js';
import { type Payload, undecodable } from './payload.js';
import { Ring } from './ring.js';
import { Sleepers } from './sleepers.js';

/** The least time between two sweeps that nobody asked for, in milliseconds. */
const SWEEP_INTERVAL = 20;

/** One attachment's view of the shared tables, from joining to leaving. */
export class Store {
  readonly words: Int32Array;
  readonly members: Members;
  /** Guards the ring's tail, and the taking of capacity. */
  readonly sendLock: Lock;
  /** Guards names, alerts, the board and the clearing of members. */
  readonly controlLock: Lock;
  readonly names: Names;
  readonly ring: Ring;
  readonly board: Board;
  readonly alerts: Alerts;
  readonly bell: Bell;
  readonly sleepers: Sleepers;
  closed = false;
  private nextSweep = 0;

  constructor(
    readonly medium: Medium,
    private readonly listener: { onRing(): void; onError(error: PortError): void },
  ) {
    const { region } = medium;
    this.words = region.words;
    const members = (this.members = new Members(medium));
    this.board = new Board(region, members);
    this.sendLock = new Lock(this.words, Header.SendLock, members);
    this.controlLock = new Lock(this.words, Header.ControlLock, members, () => this.board.repair());
    this.names = new Names(region, this.controlLock);
    this.ring = new Ring(region, this.names, (cause) => listener.onError(undecodable(cause)));
    this.alerts = new Alerts(region, this.names, this.controlLock, (payload) =>
      this.decode(payload),
    );
    try {
      this.bell = medium.openBell(members.self, () => listener.onRing());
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
    return this.ring.pending + this.board.countReady(member);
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
    this.medium.close();
  }

  /** Needs the control lock. */
  private takeBack(member: number): void {
    this.board.removeAllOf(member);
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
