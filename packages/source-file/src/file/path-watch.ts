import { basename } from 'node:path';
import type { PortError, Slot } from '@ports/core';
import type { HintHistory } from './hint-history.js';
import { lookupError, unwatchableError } from '../disk/errors.js';
import { StampedFile } from './file-obj.js';
import { isSynthetic } from '../disk/file-system.js';
import { FILE_DELETE, FILE_MODIFIED, FILE_RENAME_TO } from '../disk/flags.js';
import type { RawPath } from '../disk/raw-path.js';
import { isRegular, type Snapshot, snapshot, trySnapshot } from '../disk/snapshot.js';
import { type Place, walk } from '../disk/walk.js';
import { Watch, type WatchOwner } from './watch.js';
import { Route } from '../hints/route.js';
import { Watcher } from '../hints/watcher.js';

const SYSCALL = 'port_associate';
/** With this many watchers in the thread, plain files make do with their directory's. */
const CROWD = 256;

function snapshotIfThere(path: RawPath, follow: boolean): Snapshot | undefined {
  if (path === '') throw lookupError(SYSCALL, path);
  try {
    return snapshot(SYSCALL, path, follow);
  } catch (error) {
    if ((error as PortError).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** A directory is told of a write only if the write went through one of its own entries. */
function isHeardIn(directory: Place, file: Snapshot): boolean {
  return isRegular(file) && file.links === 1 && file.dev === directory.file.dev;
}

/** Where a path's changes go. */
export type Outlet = Pick<Slot, 'events' | 'queued' | 'send' | 'free'>;

/** The watch behind a follower: tied to a path, whichever file that names, and never spent. */
export class PathWatch extends Watch {
  closed = false;
  private readonly slot: Outlet;
  private route: Route | undefined = undefined;

  /** @throws `EAGAIN`, and the errors of the lookup (but `ENOENT`) and of the inotify limits. */
  constructor(owner: WatchOwner, file: StampedFile, mask: number, reserve: () => Outlet) {
    super(owner, file, mask);
    const first = snapshotIfThere(this.path, file.follow);
    if (file.follow && isSynthetic(this.path)) throw unwatchableError(this.path);
    this.slot = reserve();
    const path = this.bind(false);
    const { failure } = this;
    if (failure) {
      this.close();
      throw failure;
    }
    owner.add(this);
    this.remember(path, first);
    // What happened before the watchers were in place came with no hint.
    this.check();
  }

  get exists(): boolean {
    return this.place !== undefined;
  }

  close(): void {
    this.closed = true;
    this.stop();
    this.slot.free();
  }

  override silence(): void {
    this.route?.leaveFor(undefined);
    this.route = undefined;
    super.silence();
  }

  protected stat(): Snapshot | undefined {
    return trySnapshot(this.path, this.file.follow);
  }

  protected examine(history: HintHistory): void {
    const { place: known, entry } = this;
    let now = this.find();
    const lost = known !== undefined && !history.isStill(known, now);
    if (lost && !history.isConclusive(known, now !== undefined))
      return this.awaitLateHints(history);

    let path = known?.path ?? this.path;
    if (!known || lost || history.unsettled || known.file.links !== now?.links) {
      path = this.bind(lost || history.unsettled);
      now = this.find();
    }
    this.remember(path, now);

    if (known && history.isStill(known, now)) {
      return this.report(history.changes(known.file, now) & this.mask);
    }
    if (!known && !now) {
      const stuck = entry?.watcher === this.entry?.watcher && entry?.name === this.entry?.name;
      return this.report(stuck && history.flickered ? FILE_DELETE : 0);
    }
    const departure = known ? history.exception(known, now !== undefined) : 0;
    // Among merged bits, FILE_RENAME_TO says that the path names a file again.
    this.slot.events &= ~FILE_RENAME_TO;
    this.report(now ? departure | FILE_RENAME_TO | (this.mask & FILE_MODIFIED) : departure);
  }

  /** Listens to every name that the lookup passes, and returns the path that it arrives at. */
  private bind(renew: boolean): RawPath {
    const hadOwn = this.own !== undefined;
    const route = new Route(this);
    let path = this.path;
    this.resubscribe(() => {
      let directory: Place | undefined;
      const place = walk(path, this.file.follow, (passed, name, isLast) => {
        directory = passed;
        this.entry = isLast ? this.listen(passed, name, renew) : undefined;
        if (!isLast) route.pass(passed, name, renew);
      });
      if (!place) return;
      path = place.path;
      // A path that ends in `..` arrives at a directory by way of another one's entry.
      if (this.entry?.name !== basename(path)) this.entry = undefined;
      const shares = !hadOwn && Watcher.count >= CROWD && this.entry !== undefined;
      if (!shares || !isHeardIn(directory!, place.file)) this.listenToInode(place, renew);
    });
    if (route.failure) this.noteFailure(route.failure);
    this.route?.leaveFor(route);
    this.route = route;
    return path;
  }

  private remember(path: RawPath, file: Snapshot | undefined): void {
    const asked = this.path;
    // Two equal strings would take twice the memory.
    this.place = file && { path: path === asked ? asked : path, file };
    StampedFile.stamp(this.file, file);
  }

  private report(bits: number): void {
    if (this.slot.queued) this.slot.events |= bits;
    else if (bits !== 0) this.slot.send(bits);
  }
}
