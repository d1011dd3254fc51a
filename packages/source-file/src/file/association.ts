import { basename, dirname } from 'node:path';
import type { Slot } from '@ports/core';
import type { HintHistory } from './hint-history.js';
import { unwatchableError } from '../disk/errors.js';
import { StampedFile } from './file-obj.js';
import { isSynthetic } from '../disk/file-system.js';
import { FILE_MODIFIED, FILE_NOFOLLOW } from '../disk/flags.js';
import { currentRound, hintsInRound, roundOfWaitingHints } from '../hints/rounds.js';
import { childOf, type RawPath } from '../disk/raw-path.js';
import { relocate } from '../disk/relocate.js';
import {
  changesBetween,
  type Identity,
  isLink,
  isSameFile,
  type Snapshot,
  snapshot,
  trySnapshot,
} from '../disk/snapshot.js';
import { type Place, walk } from '../disk/walk.js';
import { Watch, type WatchOwner } from './watch.js';
import type { Watcher } from '../hints/watcher.js';

const SYSCALL = 'port_associate';
const RESOLVE_ATTEMPTS = 8;

interface Resolved {
  readonly place: Place;
  /** The directories above the file, nearest first. */
  readonly lineage: Identity[];
}

function resolve(path: RawPath, follow: boolean): Resolved {
  for (let attempt = 0; attempt < RESOLVE_ATTEMPTS; attempt++) {
    const passed = new Map<RawPath, Identity>();
    const place = walk(path, follow, (directory) => passed.set(directory.path, directory.file));
    if (place) {
      if (!isLink(place.file) && isSynthetic(place.path)) break;
      const lineage: Identity[] = [];
      for (let at = place.path; at !== dirname(at) && passed.has(dirname(at)); at = dirname(at)) {
        lineage.push(passed.get(dirname(at))!);
      }
      return { place, lineage };
    }
    // Throws the reason, unless the file has just appeared, or has no name (/dev/stdin on a pipe).
    snapshot(SYSCALL, path, follow);
  }
  throw unwatchableError(path);
}

/** One arming of a file object: tied to the file found at the time, and good for one event. */
export class Association extends Watch {
  declare protected place: Place;
  private readonly lineage: Identity[];
  /** Set by {@link arm}; given up when an exception is queued, or another arming takes over. */
  private slot: Slot | undefined = undefined;
  /** Up to this round, a kernel watch that was there already may give hints from before the arming. */
  private staleUntil = -1;
  /** The inode has had a hint since the last refresh. */
  private hinted = false;

  /**
   * Starts listening; the caller goes on to {@link arm} or {@link close}.
   * @throws The errors of the lookup and of the inotify limits.
   */
  constructor(owner: WatchOwner, file: StampedFile, mask: number) {
    super(owner, file, mask);
    const { place, lineage } = resolve(this.path, file.follow && !(mask & FILE_NOFOLLOW));
    this.place = place;
    this.lineage = lineage;
    this.bind(false);
    const { failure } = this;
    if (!failure) return;
    this.stop();
    throw failure;
  }

  arm(slot: Slot): void {
    this.slot = slot;
    this.owner.add(this);
    this.fire(StampedFile.staleBits(this.file, this.place.file));
    // What happened before the watchers were in place came with no hint.
    this.check();
    if (!this.own?.hasOnly(this) || hintsInRound() > 0) this.staleUntil = roundOfWaitingHints();
  }

  /** What a `stat` proves is queued during the poll, where a zero timeout still finds it. */
  override hint(watcher: Watcher, name: RawPath, renamed: boolean): void {
    super.hint(watcher, name, renamed);
    if (this.hinted || watcher !== this.own || !this.isRefreshDue) return;
    this.hinted = true;
    const now = this.find();
    if (!now || !isSameFile(this.place.file, now)) return;
    const bits = changesBetween(this.place.file, now);
    if (bits & FILE_MODIFIED) this.fire(bits);
  }

  /** Ends the association and withdraws its event, but leaves the slot to the caller. */
  surrender(): Slot | undefined {
    const { slot } = this;
    this.slot = undefined;
    slot?.withdraw();
    this.stop();
    return slot;
  }

  close(): void {
    this.surrender()?.free();
  }

  /** Ends the association if the slot is its own, and leaves the slot's event as it is. */
  finishIfUsing(slot: Slot): void {
    if (slot !== this.slot) return;
    this.slot = undefined;
    this.stop();
  }

  protected stat(): Snapshot | undefined {
    return trySnapshot(this.place.path);
  }

  protected examine(history: HintHistory): void {
    this.hinted = false;
    const now = this.findMoved(history);
    if (!history.isStill(this.place, now)) {
      if (!history.isConclusive(this.place, now !== undefined)) return this.awaitLateHints(history);
      return this.raise(history.exception(this.place, now !== undefined));
    }
    const known = this.place.file;
    if (currentRound() <= this.staleUntil && known.blindFor === 0) history.touches = 0;
    this.place = { path: this.place.path, file: now };
    this.fire(history.changes(known, now));
    if (history.unsettled) this.rebind();
  }

  /** As {@link find}, but goes after the file if a directory above it was renamed. */
  private findMoved(history: HintHistory): Snapshot | undefined {
    const { path, file } = this.place;
    const now = this.find();
    if (history.isStill(this.place, now) || this.lineage.length === 0) return now;
    const directory = relocate(dirname(path), this.lineage);
    if (directory === undefined || directory === dirname(path)) return now;
    this.place = { path: childOf(directory, basename(path)), file };
    return this.find();
  }

  private bind(renew: boolean): void {
    this.resubscribe(() => {
      const path = dirname(this.place.path);
      const file = this.lineage.length > 0 && trySnapshot(path);
      if (file) this.entry = this.listen({ path, file }, basename(this.place.path), renew);
      this.listenToInode(this.place, renew);
    });
  }

  private rebind(): void {
    this.bind(true);
    // Covers the time in which a watcher may have been deaf.
    if (!this.failure) this.note();
  }

  private fire(bits: number): void {
    if (bits & this.mask) this.slot?.send(bits & this.mask);
  }

  /** An exception takes the place of a queued event, and outlives the association. */
  private raise(exception: number): void {
    const slot = this.slot!;
    this.finishIfUsing(slot);
    slot.events = exception;
    slot.send();
  }
}
