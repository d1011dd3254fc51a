import type { RawPath } from '../disk/raw-path.js';
import type { TreeChange, TreeEntryKind } from './change.js';
import { QueueMap } from './queue-map.js';

/** The net change of one entry since the consumer last heard of it. */
export interface Change {
  readonly path: RawPath;
  readonly kind: TreeEntryKind;
  change: TreeChange['change'];
  /** `FILE_*` bits. */
  bits: number;
  dueAt: number;
}

/**
 * Changes that wait to be delivered, one for each path and kind. Given a directory's creation before
 * its entries', and its removal after theirs, merging keeps that order.
 */
export class ChangeQueue {
  private readonly due = new QueueMap<string, Change>();
  /** In the order of their times. */
  private readonly settling = new Map<string, Change>();
  private isClosed = false;

  constructor(private readonly settle: number) {}

  get dueCount(): number {
    return this.due.size;
  }

  get size(): number {
    return this.due.size + this.settling.size;
  }

  /** Returns the record that now stands for the entry, unless the changes cancel out. */
  add(
    path: RawPath,
    kind: TreeEntryKind,
    change: Change['change'],
    bits: number,
  ): Change | undefined {
    if (this.isClosed) return undefined;
    const key = kind[0] + path;
    const earlier = this.due.get(key) ?? this.settling.get(key);
    if (!earlier) return this.append(key, { path, kind, change, bits, dueAt: 0 });

    const isNew = earlier.change === 'created';
    if (change === 'removed') {
      this.withdraw(key);
      return isNew ? undefined : this.append(key, { path, kind, change, bits, dueAt: 0 });
    }
    if (!isNew) {
      earlier.bits |= bits;
      earlier.change = 'changed';
    }
    // A new directory has to stay ahead of its entries.
    if (this.settle === 0 || (isNew && kind === 'directory')) return earlier;
    this.withdraw(key);
    return this.append(key, earlier);
  }

  /** Makes up to `limit` quiet changes due. Returns the time of the next, or `Infinity`. */
  promote(quietUntil: number, limit: number): number {
    for (const [key, change] of this.settling) {
      if (change.dueAt > quietUntil || limit-- === 0) return change.dueAt;
      this.settling.delete(key);
      this.due.set(key, change);
    }
    return Infinity;
  }

  shift(): Change | undefined {
    return this.due.shift()?.[1];
  }

  dropSettling(): void {
    this.settling.clear();
  }

  /** Drops all changes, now and later. */
  close(): void {
    this.isClosed = true;
    this.dropSettling();
    this.due.clear();
  }

  private append(key: string, change: Change): Change {
    if (this.settle > 0) change.dueAt = performance.now() + this.settle;
    (this.settle > 0 ? this.settling : this.due).set(key, change);
    return change;
  }

  private withdraw(key: string): void {
    if (!this.due.delete(key)) this.settling.delete(key);
  }
}
