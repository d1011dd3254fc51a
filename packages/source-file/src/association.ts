import { basename, dirname } from 'node:path';
import type { Slot } from '@ports/core';
import type { Clues } from './clues.js';
import { unwatchableError } from './errors.js';
import { StampedFile } from './file-obj.js';
import { isSynthetic } from './file-system.js';
import { FILE_NOFOLLOW } from './flags.js';
import { childOf, type RawPath } from './raw-path.js';
import { relocate } from './relocate.js';
import { type Identity, isSameFile, type Snapshot, snapshot, trySnapshot } from './snapshot.js';
import { type Place, walk } from './walk.js';
import { Watch, type WatchOwner } from './watch.js';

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
      if (isSynthetic(dirname(place.path))) break;
      const lineage: Identity[] = [];
      for (let at = place.path; at !== dirname(at); at = dirname(at)) {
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
  /** Hints from before the arming may still be waiting in a watcher that others were using. */
  private fresh = true;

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
    const known = this.place.file;
    const now = this.find();
    let bits = StampedFile.staleBits(this.file, known);
    // What happened before the watchers were in place came with no hint.
    if (now && isSameFile(known, now)) {
      bits |= this.changesTo(known, now, false, false);
      this.place = { path: this.place.path, file: now };
    } else {
      this.hintBroken();
    }
    this.fire(bits);
    setImmediate(() => setImmediate(() => (this.fresh = false)).unref()).unref();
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

  protected find(): Snapshot | undefined {
    return trySnapshot(this.place.path);
  }

  protected examine(clues: Clues): void {
    const known = this.place.file;
    let now = this.find();
    if (!isSameFile(known, now) && this.lineage.length > 0) {
      const directory = relocate(dirname(this.place.path), this.lineage);
      if (directory !== undefined) {
        this.place = { path: childOf(directory, basename(this.place.path)), file: known };
        now = this.find();
      }
    }
    if (!now || !isSameFile(known, now)) {
      if (!clues.isConclusive(this.place, now !== undefined)) return this.awaitLateHints(clues);
      return this.raise(clues.exception(this.place, now !== undefined));
    }
    const touched = clues.touched && (!this.fresh || known.blindFor > 0);
    this.place = { path: this.place.path, file: now };
    this.fire(this.changesTo(known, now, touched, clues.relinked));
    if (clues.unsettled) this.rebind();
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
