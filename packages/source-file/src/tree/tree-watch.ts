import type { PortError, SourceHost } from '@ports/core';
import type { AnchoredPath } from '../disk/anchored-path.js';
import {
  addOverflowListener,
  type OverflowListener,
  removeOverflowListener,
} from '../hints/overflow.js';
import { type Circuit, LONGEST_TIMER, Pacer } from '../hints/pacer.js';
import { cancelRefresh, type Refreshable, refreshSoon } from '../hints/rounds.js';
import type { Checkable, StatCheck } from '../hints/stat-check.js';
import { ChangeQueue } from './change-queue.js';
import { Delivery } from './delivery.js';
import type { ModelOptions } from './model.js';
import { Scanner, type ScannerOwner } from './scanner.js';
import { Top } from './top.js';

export interface TreeSettings extends ModelOptions {
  readonly settle: number;
  readonly user: unknown;
  report(error: PortError): void;
}

/** How long the event loop is held at a time. */
const SLICE = 8;
/** So that a thread which is kept waiting for the CPU does not make a turn of each entry. */
const MIN_STEPS = 32;
const PROMOTIONS_PER_SLICE = 10_000;
/** Milliseconds of the stat check's round for each entry, with watches and for want of them. */
const PER_ENTRY = 5;
const PER_ENTRY_AT_LIMIT = 0.25;

/** One followed tree: gives its scanner time, and hands what that finds to the port. */
export class TreeWatch implements Circuit, OverflowListener, Refreshable, ScannerOwner {
  readonly ready: Promise<void>;
  readonly changes: ChangeQueue;
  private becomeReady!: () => void;
  private readonly top: Top;
  private readonly scanner: Scanner;
  private readonly delivery: Delivery;
  private readonly pacer: Pacer;
  private settleTimer: NodeJS.Timeout | undefined = undefined;
  private settleAt = Infinity;
  private heardUntil = 0;
  private heldBack = false;
  private hasToldOfLimit = false;
  private working = false;
  private stopped = false;

  /** @throws Unless the path leads to a directory that can be read and watched. */
  constructor(
    private readonly host: SourceHost,
    private readonly statCheck: StatCheck<Checkable>,
    path: AnchoredPath,
    private readonly settings: TreeSettings,
  ) {
    this.top = new Top(path, () => this.wake());
    this.ready = new Promise((resolve) => (this.becomeReady = resolve));
    this.changes = new ChangeQueue(settings.settle);
    this.scanner = new Scanner(this.changes, settings, this);
    this.delivery = new Delivery(host, this.changes, settings.user);
    this.pacer = new Pacer(this, statCheck);
  }

  /** The entries, and the top. */
  get size(): number {
    return this.scanner.model.size + 1;
  }

  get perFile(): number {
    return this.failure ? PER_ENTRY_AT_LIMIT : PER_ENTRY;
  }

  get failure(): PortError | undefined {
    return this.scanner.limit ?? this.top.failure;
  }

  start(): void {
    if (this.host.ended) return this.stop();
    addOverflowListener(this);
    this.statCheck.pacers.add(this.pacer);
    this.pacer.schedule();
    this.refresh();
  }

  wake(): void {
    if (!this.stopped) refreshSoon(this);
  }

  report(error: PortError): void {
    if (!this.stopped) this.settings.report(error);
  }

  advance(count: number): void {
    this.top.check();
    this.scanner.sweep(count);
  }

  recheck(): void {
    this.top.hintBroken();
    this.scanner.recheck();
  }

  refresh(): void {
    const start = performance.now();
    this.working = true;
    let hasMore = true;
    const top = this.top.update();
    if (top === 'moved') this.scanner.moveTo(this.top.place?.path);
    if (top === 'back') this.scanner.noteAbsence(this.scanner.model.top);
    // The user's `ignore` and `onError` run in here, and may close the tree.
    for (let steps = 0; hasMore && !this.stopped; steps++) {
      if (steps >= MIN_STEPS && performance.now() - start >= SLICE) break;
      hasMore = this.scanner.step();
    }
    if (this.failure && !this.hasToldOfLimit) {
      this.hasToldOfLimit = true;
      this.report(this.failure);
    }
    this.working = false;
    if (this.stopped) return this.release();
    if (hasMore) this.wake();
    this.promote();
    this.deliver();
  }

  /** Does the settling timer's work during a blocking wait; returns the time until more is due. */
  poll(): number {
    const delay = this.settleAt - performance.now();
    if (delay <= 0) this.onSettleTime();
    return Math.max(0, delay);
  }

  /** Ends the watching. The changes that are due are still delivered. */
  stop(): void {
    this.stopped = true;
    if (!this.working) this.release();
  }

  close(): void {
    this.changes.close();
    this.delivery.shrink();
    this.stop();
  }

  private promote(): void {
    const quietUntil = Math.min(this.heardUntil, this.scanner.caughtUpTo);
    const next = this.changes.promote(quietUntil, PROMOTIONS_PER_SLICE);
    if (next <= this.heardUntil) return this.wake();
    if (next === this.settleAt) return;
    clearTimeout(this.settleTimer);
    this.settleAt = next;
    if (next === Infinity) return;
    const delay = Math.min(Math.max(1, Math.ceil(next - performance.now())), LONGEST_TIMER);
    this.settleTimer = setTimeout(() => this.onSettleTime(), delay).unref();
  }

  /** The refresh comes after the loop's poll, so it will have every hint from before now. */
  private onSettleTime(): void {
    this.heardUntil = performance.now();
    this.settleAt = Infinity;
    this.wake();
  }

  private deliver(): void {
    const { departures } = this.scanner.model;
    this.delivery.shrink();
    // We can be woken between a rename's two hints, so a removal waits one turn for the second.
    this.heldBack = departures.size > 0 && !this.heldBack && this.scanner.isReady;
    if (this.heldBack) return this.wake();
    if (!this.scanner.hasHints) departures.clear();
    this.delivery.grow();
    if (this.scanner.isReady) this.becomeReady();
  }

  private release(): void {
    this.scanner.stop();
    this.top.stop();
    this.pacer.stop();
    this.statCheck.pacers.delete(this.pacer);
    removeOverflowListener(this);
    cancelRefresh(this);
    clearTimeout(this.settleTimer);
    this.settleAt = Infinity;
    this.changes.dropSettling();
    this.becomeReady();
  }
}
