import { basename } from 'node:path';
import type { PortError, SourceHost } from '@ports/core';
import { Clues } from './clues.js';
import { isWatchLimit, watchLimitError } from './errors.js';
import { StampedFile } from './file-obj.js';
import { KERNEL_TICK } from './file-system.js';
import { FILE_ACCESS, WRITTEN } from './flags.js';
import { cancelLook, type Looker, lookSoon } from './looks.js';
import type { RawPath } from './raw-path.js';
import { changesBetween, isDirectory, isLink, isSameFile, type Snapshot } from './snapshot.js';
import type { Checkable } from './stat-check.js';
import type { Place } from './walk.js';
import { EVERYTHING, type Listener, SELF, Watcher } from './watcher.js';

/** What a watch needs from its port. */
export interface WatchOwner {
  readonly host: SourceHost;
  add(watch: Watch): void;
  delete(watch: Watch): void;
}

interface Subscription {
  readonly watcher: Watcher;
  readonly name: RawPath;
}

/** The kernel queues an operation's hints one by one, and we can be woken between them. */
const LATE_HINT_WAIT = 25;

/**
 * What associations and followers have in common: hints are collected as {@link Clues}, and a look
 * then compares the file with the last snapshot.
 */
export abstract class Watch implements Listener, Looker, Checkable {
  /** Why the watch has to rely on the stat check, if it has to. */
  failure: PortError | undefined = undefined;
  protected readonly path: RawPath;
  /** The file as last seen; `undefined` while there is none. */
  protected place: Place | undefined = undefined;
  /** The file's name in its directory. */
  protected entry: Subscription | undefined = undefined;
  /** The watcher of the file's own inode. Without one, the directory's hints stand in. */
  protected own: Watcher | undefined = undefined;
  private subscriptions: Subscription[] = [];
  private clues: Clues | undefined = undefined;
  private lateHints: NodeJS.Timeout | undefined = undefined;

  constructor(
    protected readonly owner: WatchOwner,
    readonly file: StampedFile,
    protected readonly mask: number,
  ) {
    this.path = StampedFile.rawPath(file);
  }

  /** Ends the watch, withdraws its event and frees its slot. */
  abstract close(): void;
  /** The file that is there now. */
  protected abstract find(): Snapshot | undefined;
  /** Acts on the clues, or calls {@link awaitLateHints}. */
  protected abstract examine(clues: Clues): void;

  hint(watcher: Watcher, name: RawPath, renamed: boolean): void {
    const { place, entry } = this;
    if (watcher === this.own && place && !isDirectory(place.file)) {
      this.hintInode(renamed);
    } else if (watcher === entry?.watcher && name === entry.name) {
      if (renamed) this.note().add('n');
      else if (!this.own) this.hintInode(false);
    } else if (!renamed) {
      // A write to an entry changes neither its directory nor a path that leads through it.
    } else if (watcher !== this.own || this.isOnRoute(watcher, name)) {
      this.note().rerouted = this.note().unsettled = true;
    } else if (name === SELF || (place && name === basename(place.path))) {
      // A directory's own hints carry its name if other code in the process watched it first.
      this.note().add('r');
      this.note().touched ||= name !== SELF;
    } else {
      this.note().touched = true;
    }
  }

  hintSuccessor(watcher: Watcher, name: RawPath): void {
    if (watcher === this.entry?.watcher && this.clues) this.note().successor ??= name;
  }

  hintBroken(): void {
    this.note().unsettled = true;
  }

  check(): void {
    if (this.failure) return this.hintBroken();
    const now = this.find();
    const known = this.place?.file;
    if (!known || !now || !isSameFile(known, now)) {
      if (known || now) this.hintBroken();
      return;
    }
    const bits = this.changesTo(known, now, false, false);
    // A change that came with no hint casts doubt on the watchers; a read never comes with one.
    if (bits & WRITTEN) this.lookWithPeers((watch) => watch.hintBroken());
    else if (bits & this.mask & FILE_ACCESS) this.lookWithPeers((watch) => watch.note());
  }

  look(): void {
    const clues = this.clues ?? new Clues();
    this.clues = undefined;
    try {
      this.examine(clues);
    } catch (error) {
      this.owner.host.report(error);
    }
    if (this.clues !== clues) this.stopWaiting();
  }

  /** Keeps the clues for another look, at the next hint or in a moment. */
  protected awaitLateHints(clues: Clues): void {
    this.clues = clues;
    this.lateHints ??= setTimeout(() => (this.note().complete = true), LATE_HINT_WAIT).unref();
  }

  /**
   * The bits raised between two snapshots of the watched file.
   * @param touched A hint has come that is to be believed even if nothing shows.
   */
  protected changesTo(known: Snapshot, now: Snapshot, touched: boolean, relinked: boolean): number {
    const bits = changesBetween(known, now, relinked);
    // Within a tick of the known stamps, an attribute change can hide a write.
    if (touched && known.blindFor > 0 && known.ctime === now.ctime) return bits | WRITTEN;
    if (bits & WRITTEN) return bits;
    // A write sets the stamps first and copies its data afterwards, so the last snapshot may have
    // fallen in between. The hint comes at the end.
    if (touched && !isDirectory(now)) return bits | WRITTEN;
    // A tick of whole seconds is long enough to hide a write whose hint never came.
    return known.blindFor > KERNEL_TICK && now.blindFor === 0 ? bits | WRITTEN : bits;
  }

  /** Replaces the subscriptions with those that `subscribe` makes, with no gap between the two. */
  protected resubscribe(subscribe: () => void): void {
    const old = this.subscriptions;
    this.subscriptions = [];
    this.entry = this.own = this.failure = undefined;
    subscribe();
    for (const { watcher, name } of old) {
      if (!this.isOnRoute(watcher, name)) watcher.unsubscribe(name, this);
    }
    // A grown array has spare room, which counts when there are many watches.
    this.subscriptions = this.subscriptions.slice();
  }

  /** A file that cannot be watched, such as one that may not be read, is left to the stat check. */
  protected listen(place: Place, name: RawPath, renew: boolean): Subscription | undefined {
    try {
      const subscription = { watcher: Watcher.of(place, renew), name };
      subscription.watcher.subscribe(name, this);
      this.subscriptions.push(subscription);
      return subscription;
    } catch (error) {
      if (isWatchLimit(error)) this.failure ??= watchLimitError(this.path, error);
      return undefined;
    }
  }

  protected listenToInode(place: Place, renew: boolean): void {
    // fs.watch would follow the link.
    if (!isLink(place.file)) this.own = this.listen(place, EVERYTHING, renew)?.watcher;
  }

  /** Gives up the watchers and all pending work. */
  protected stop(): void {
    this.resubscribe(() => {});
    this.clues = undefined;
    this.stopWaiting();
    cancelLook(this);
    this.owner.delete(this);
  }

  protected hintInode(renamed: boolean): void {
    const clues = this.note();
    clues.add(renamed ? 'r' : 'c');
    clues.touched ||= !renamed;
  }

  /** Asks for a look, and returns the clues that it will get. */
  protected note(): Clues {
    lookSoon(this);
    return (this.clues ??= new Clues());
  }

  /** Watches of one file fire in the order in which they began, whichever is checked first. */
  private lookWithPeers(ask: (watch: Watch) => void): void {
    if (this.clues) return ask(this);
    for (const peer of this.own?.listenersOf(EVERYTHING) ?? []) ask(peer as Watch);
    ask(this);
  }

  private isOnRoute(watcher: Watcher, name: RawPath): boolean {
    return this.subscriptions.some((each) => each.watcher === watcher && each.name === name);
  }

  private stopWaiting(): void {
    clearTimeout(this.lateHints);
    this.lateHints = undefined;
  }
}
