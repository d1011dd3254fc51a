import { performance } from 'node:perf_hooks';
import type { PeerListener, PortPeers, WaitClaim } from '@ports/core/memory';
import { Header } from './layout.js';
import { GRACE, Precedence } from './precedence.js';
import type { Store } from './store.js';

/**
 * A waiting attachment looks for itself this often, in milliseconds, because whoever should have
 * woken it may have died first, or have woken another that is busy.
 */
const PATROL_INTERVAL = 100;
/**
 * After a wait shorter than this, in milliseconds, the next one polls for as long before it
 * sleeps: a sleep and a wake-up cost about that much.
 */
const BRIEF_WAIT = 0.1;

/** What an attachment does for others while it has associations that they may arm again. */
export interface Duty {
  readonly isOnDuty: boolean;
  serveRequests(): void;
}

/** One attachment's waiting: it publishes what it waits for, sleeps, and is woken. */
export class Peers implements PortPeers {
  listener!: PeerListener;
  private readonly precedence: Precedence;
  private claim: WaitClaim | undefined = undefined;
  private wantsRoom = false;
  private observed: { tail: number; order: number; head: number; held: number } | undefined;
  /** Whether our bit may be set among the event sleepers. */
  private asleep = false;
  private waitingSince = 0;
  private lastWaitWasBrief = false;
  private patrol: NodeJS.Timeout | undefined = undefined;
  private immediate: NodeJS.Immediate | undefined = undefined;

  constructor(
    private readonly store: Store,
    private readonly duty: Duty,
  ) {
    this.precedence = new Precedence(store.sleepers, () => this.wake());
  }

  listen(listener: PeerListener): void {
    this.listener = listener;
  }

  ticket(): number {
    return Atomics.add(this.store.words, Header.Ticket, 1);
  }

  isOutranked(claim: WaitClaim): boolean {
    return this.precedence.isOutranked(claim);
  }

  waitForEvents(claim: WaitClaim | undefined): void {
    const { sleepers, members } = this.store;
    const previous = this.claim;
    if (!claim && !previous) return;
    this.claim = claim;
    sleepers.publish(claim);
    if (claim?.ticket !== previous?.ticket) this.timeWait(previous !== undefined);
    // We may have been woken in the place of another, or have kept it waiting.
    if (previous && (claim?.ticket !== previous.ticket || claim.want !== previous.want)) {
      sleepers.wakeForEvents();
    }
    if (claim) {
      if (this.isPolling()) this.lookSoon();
      else this.fallAsleep();
    } else {
      this.precedence.reset();
      if (this.asleep && !this.observed) sleepers.remove(Header.EventSleepers, members.self);
      this.asleep = false;
    }
  }

  waitForRoom(waiting: boolean): void {
    this.wantsRoom = waiting;
    if (!waiting) return;
    this.enterSets();
    // Room may have come just before our bit was set.
    void Promise.resolve().then(() => this.wake());
  }

  observe(observing: boolean): void {
    this.observed = observing ? (this.observed ?? this.positions()) : undefined;
    this.store.sleepers.setObserving(observing);
    if (observing) this.enterSets();
  }

  sleep(timeout: number): void {
    this.duty.serveRequests();
    while (this.isPolling()) if (this.isDue()) return;
    this.fallAsleep();
    if (this.isDue()) return;
    this.store.bell.sleep(Math.min(timeout, this.precedence.isDeferring ? GRACE : PATROL_INTERVAL));
    this.attend();
  }

  /** The bell has rung, or it is time to look anyway. */
  wake(): void {
    if (this.store.closed) return;
    this.attend();
    if (!this.store.closed) this.listener.wake();
  }

  /** Makes sure that a ring is heard, and that a missed one does no lasting harm. */
  stayAlert(): void {
    this.store.bell.listen();
    this.patrol ??= setInterval(() => {
      if (this.claim || this.wantsRoom || this.observed || this.duty.isOnDuty) return this.wake();
      clearInterval(this.patrol);
      this.patrol = undefined;
    }, PATROL_INTERVAL).unref();
  }

  close(): void {
    clearInterval(this.patrol);
    clearImmediate(this.immediate);
    this.precedence.close();
  }

  private timeWait(oneHasEnded: boolean): void {
    const now = performance.now();
    if (oneHasEnded) this.lastWaitWasBrief = now - this.waitingSince < 2 * BRIEF_WAIT;
    this.waitingSince = now;
  }

  private isPolling(): boolean {
    return this.lastWaitWasBrief && performance.now() - this.waitingSince < BRIEF_WAIT;
  }

  private isDue(): boolean {
    const { claim, store } = this;
    if (!claim) return false;
    if (store.alerts.hasNews) return true;
    const isMet = store.pendingFor(store.members.self) >= Math.max(1, claim.need);
    if (!isMet) this.precedence.reset();
    return isMet && !this.isOutranked(claim);
  }

  /** Polls by way of the event loop, so that timers and I/O still run. */
  private lookSoon(): void {
    this.immediate ??= setImmediate(() => {
      this.immediate = undefined;
      if (this.isDue()) this.listener.wake();
      else if (this.claim && this.isPolling()) this.lookSoon();
      else if (this.claim) this.fallAsleep();
    });
  }

  private fallAsleep(): void {
    this.asleep = true;
    this.store.sleepers.enter(Header.EventSleepers);
    this.stayAlert();
    if (this.isDue()) this.lookSoon();
  }

  /** A ring clears our bit, so those that stand for a lasting interest are set again. */
  private enterSets(): void {
    const { sleepers } = this.store;
    if (this.observed) sleepers.enter(Header.EventSleepers);
    sleepers.enter(Header.RoomSleepers);
    this.stayAlert();
  }

  /** All that a wake-up calls for, apart from serving the port's waiters. */
  private attend(): void {
    if (this.wantsRoom || this.observed) this.enterSets();
    if (this.duty.isOnDuty) this.stayAlert();
    this.duty.serveRequests();
    const before = this.observed;
    if (!before) return;
    const now = (this.observed = this.positions());
    const arrived = now.tail !== before.tail || now.order !== before.order;
    if (arrived && this.store.pendingFor(this.store.members.self) > 0) {
      this.listener.activity('event');
    }
    if (now.head !== before.head || now.held < before.held) this.listener.activity('room');
  }

  private positions(): NonNullable<Peers['observed']> {
    const { ring, board, members } = this.store;
    return { tail: ring.tail, order: board.order, head: ring.head, held: members.heldSlots };
  }
}
