import type { PeerListener, PortPeers, WaitClaim } from '@ports/core/memory';
import { Header } from '../layout/layout.js';
import { BriefWaits } from './brief-waits.js';
import { GRACE, Deferrals } from './deferrals.js';
import type { Backend, Bell } from '../members/backend.js';
import type { Members } from '../members/members.js';
import type { Alerts } from '../queue/alerts.js';
import type { EventQueue } from '../queue/event-queue.js';
import type { Sleepers, Supply } from './sleepers.js';

/**
 * A waiting attachment looks for itself this often, in milliseconds, because whoever should have
 * woken it may have died first, or have woken another that is busy.
 */
const PATROL_INTERVAL = 100;

/** What a waiting attachment looks at. */
export interface WatchedTables extends Supply {
  readonly backend: Backend;
  readonly words: Int32Array;
  readonly members: Members;
  readonly queue: EventQueue;
  readonly alerts: Alerts;
  readonly descriptors: { readonly order: number };
  readonly bell: Bell;
  readonly sleepers: Sleepers;
  readonly closed: boolean;
  readonly ended: boolean;
  /** Undoes what deaths and interrupted calls have left. Only between calls. */
  tidy(): void;
}

/** What an attachment does for others while it has associations that they may arm again. */
export interface Duty {
  readonly isOnDuty: boolean;
  serveRequests(): void;
}

/** What an observer compares, to tell what has happened since it last looked. */
interface Positions {
  tail: number;
  order: number;
  returned: number;
  freed: number;
  held: number;
}

/** One attachment's waiting: it publishes what it waits for, sleeps, and is woken. */
export class Peers implements PortPeers {
  listener!: PeerListener;
  private readonly deferrals: Deferrals;
  private claim: WaitClaim | undefined = undefined;
  private wantsRoom = false;
  private observed: Positions | undefined;
  /** Whether our bit may be set among the event sleepers. */
  private asleep = false;
  /** The core shows that it has heard of the end by asking for news of room. */
  private knowsOfEnd = false;
  private wakeIsScheduled = false;
  private readonly eventWaits = new BriefWaits();
  private readonly roomWaits = new BriefWaits();
  private roomPoll: NodeJS.Immediate | undefined = undefined;
  private patrol: NodeJS.Timeout | undefined = undefined;
  private immediate: NodeJS.Immediate | undefined = undefined;

  constructor(
    private readonly tables: WatchedTables,
    private readonly duty: Duty,
    private readonly onNoRoomWanted: () => void,
  ) {
    this.deferrals = new Deferrals(tables.sleepers, () => this.wake());
  }

  listen(listener: PeerListener): void {
    this.listener = listener;
    this.tables.bell.listen();
  }

  ticket(): number {
    return Atomics.add(this.tables.words, Header.Ticket, 1);
  }

  isOutranked(claim: WaitClaim): boolean {
    return this.deferrals.isOutranked(claim);
  }

  waitForEvents(claim: WaitClaim | undefined): void {
    const { sleepers, members } = this.tables;
    const previous = this.claim;
    if (!claim && !previous) return;
    this.claim = claim;
    sleepers.publish(claim);
    if (claim?.ticket !== previous?.ticket) this.eventWaits.noteChange(previous !== undefined);
    // We may have been woken in the place of another, or have kept it waiting.
    if (previous && (claim?.ticket !== previous.ticket || claim.want !== previous.want)) {
      sleepers.wakeForEvents();
    }
    if (claim) {
      if (this.eventWaits.shouldPoll) this.lookSoon();
      else this.fallAsleep();
    } else {
      this.deferrals.reset();
      if (this.asleep && !this.observed) sleepers.remove(Header.EventSleepers, members.self);
      this.asleep = false;
    }
  }

  waitForRoom(waiting: boolean): void {
    if (waiting !== this.wantsRoom) this.roomWaits.noteChange(this.wantsRoom);
    this.wantsRoom = waiting;
    if (!waiting) return this.onNoRoomWanted();
    this.knowsOfEnd = this.tables.ended;
    this.enterSets();
    // Room may have come just before our bit was set.
    this.wakeSoon();
  }

  observe(observing: boolean): void {
    this.observed = observing ? (this.observed ?? this.positions()) : undefined;
    this.tables.sleepers.setObserving(observing);
    if (observing) this.enterSets();
  }

  sleep(timeout: number): void {
    // No poll by way of the event loop can run, so the caller looks once more with our bit set.
    if (this.roomPoll) return this.stopPollingForRoom();
    this.duty.serveRequests();
    while (this.eventWaits.shouldPoll) if (this.isDue()) return;
    this.fallAsleep();
    if (this.isDue()) return;
    this.tables.bell.sleep(Math.min(timeout, this.deferrals.isDeferring ? GRACE : PATROL_INTERVAL));
    this.checkReachable();
    this.attend();
  }

  /** The bell has rung, or it is time to look anyway. */
  wake(): void {
    if (this.tables.closed) return;
    // A ring may also come from a member that waits for a lock of ours.
    this.tables.bell.listen();
    this.attend();
    if (!this.tables.closed) this.listener.wake();
  }

  /** This attachment has made room behind the core's back, and no bell tells it so. */
  noteRoom(): void {
    if (this.wantsRoom || this.observed) this.wakeSoon();
  }

  /** The same for events. */
  noteEvents(): void {
    if (this.claim || this.observed) this.wakeSoon();
  }

  /** Makes sure that a ring is heard, and that a missed one does no lasting harm. */
  stayAlert(): void {
    this.tables.bell.listen();
    this.patrol ??= setInterval(() => {
      this.checkReachable();
      if (this.claim || this.wantsRoom || this.observed || this.duty.isOnDuty) return this.wake();
      clearInterval(this.patrol);
      this.patrol = undefined;
    }, PATROL_INTERVAL).unref();
  }

  close(): void {
    clearInterval(this.patrol);
    clearImmediate(this.immediate);
    clearImmediate(this.roomPoll);
    this.deferrals.close();
  }

  /** A wait on a port that nobody can open any more would never end. A waiting send fails itself. */
  private checkReachable(): void {
    const { claim, wantsRoom, tables } = this;
    const isStarved = claim !== undefined && !tables.hasEnoughFor(tables.members.self, claim.need);
    if (!isStarved && !wantsRoom) return;
    const loss = tables.backend.loss?.('port_get', true);
    if (loss && isStarved) this.listener.report(loss);
  }

  private wakeSoon(): void {
    if (this.wakeIsScheduled) return;
    this.wakeIsScheduled = true;
    void Promise.resolve().then(() => {
      this.wakeIsScheduled = false;
      this.wake();
    });
  }

  private isDue(): boolean {
    const { claim, tables } = this;
    if (!claim) return false;
    if (tables.alerts.hasNews || (tables.ended && !this.knowsOfEnd)) return true;
    const isMet = tables.hasEnoughFor(tables.members.self, Math.max(1, claim.need));
    if (!isMet) this.deferrals.reset();
    return isMet && !this.isOutranked(claim);
  }

  /** Polls by way of the event loop, so that timers and I/O still run. */
  private lookSoon(): void {
    this.immediate ??= setImmediate(() => {
      this.immediate = undefined;
      if (this.isDue()) this.listener.wake();
      else if (this.claim && this.eventWaits.shouldPoll) this.lookSoon();
      else if (this.claim) this.fallAsleep();
    });
  }

  private fallAsleep(): void {
    this.asleep = true;
    this.tables.sleepers.enter(Header.EventSleepers);
    this.stayAlert();
    if (this.isDue()) this.lookSoon();
  }

  /** A ring clears our bit, so those that stand for a lasting interest are set again. */
  private enterSets(): void {
    const { sleepers } = this.tables;
    if (this.observed) sleepers.enter(Header.EventSleepers);
    if (this.observed || !this.roomWaits.shouldPoll) sleepers.enter(Header.RoomSleepers);
    else this.pollForRoom();
    this.stayAlert();
  }

  /** A sender on a consumer's heels would otherwise cost it a system call for each batch. */
  private pollForRoom(): void {
    this.roomPoll ??= setImmediate(() => {
      this.roomPoll = undefined;
      this.wake();
    });
  }

  private stopPollingForRoom(): void {
    clearImmediate(this.roomPoll);
    this.roomPoll = undefined;
    this.tables.sleepers.enter(Header.RoomSleepers);
  }

  /** All that a wake-up calls for, apart from serving the port's waiters. */
  private attend(): void {
    this.tables.tidy();
    if (this.wantsRoom || this.observed) this.enterSets();
    if (this.duty.isOnDuty) this.stayAlert();
    this.duty.serveRequests();
    const before = this.observed;
    if (!before) return;
    const now = (this.observed = this.positions());
    const arrived =
      now.tail !== before.tail || now.order !== before.order || now.returned > before.returned;
    if (arrived && this.tables.pendingFor(this.tables.members.self) > 0) {
      this.listener.activity('event');
    }
    if (now.freed !== before.freed || now.held < before.held) this.listener.activity('room');
  }

  private positions(): Positions {
    const { queue, descriptors, members, words } = this.tables;
    const { tail, freed } = queue;
    const returned = words[Header.ReturnedCount];
    return { tail, order: descriptors.order, returned, freed, held: members.heldSlots };
  }
}
