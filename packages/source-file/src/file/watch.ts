import { basename } from 'node:path';
import type { PortError, SourceHost } from '@ports/core';
import { HintHistory } from './hint-history.js';
import { isWatchLimit, watchLimitError } from '../disk/errors.js';
import { StampedFile } from './file-obj.js';
import { WRITTEN } from '../disk/flags.js';
import { cancelRefresh, type Refreshable, refreshSoon } from '../hints/rounds.js';
import type { RawPath } from '../disk/raw-path.js';
import {
  changesBetween,
  isDirectory,
  isLink,
  isSameFile,
  type Snapshot,
} from '../disk/snapshot.js';
import type { Checkable } from '../hints/stat-check.js';
import type { Place } from '../disk/walk.js';
import type { Passenger } from '../hints/route.js';
import { EVERYTHING, type Listener, SELF, Watcher } from '../hints/watcher.js';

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
 * What associations and followers have in common: hints are collected in a {@link HintHistory}, and a refresh
 * then compares the file with the last snapshot.
 */
export abstract class Watch implements Listener, Passenger, Refreshable, Checkable {
  /** Why the watch has to rely on the stat check, if it has to. */
  failure: PortError | undefined = undefined;
  /** The file as last seen; `undefined` while there is none. */
  protected place: Place | undefined = undefined;
  /** The file's name in its directory. */
  protected entry: Subscription | undefined = undefined;
  /** The watcher of the file's own inode. Without one, the directory's hints stand in. */
  protected own: Watcher | undefined = undefined;
  private subscriptions: Subscription[] = [];
  private history: HintHistory | undefined = undefined;
  private lateHints: NodeJS.Timeout | undefined = undefined;

  constructor(
    protected readonly owner: WatchOwner,
    readonly file: StampedFile,
    protected readonly mask: number,
  ) {}

  protected get path(): RawPath {
    return StampedFile.rawPath(this.file);
  }

  /** Ends the watch, withdraws its event and frees its slot. */
  abstract close(): void;
  protected abstract stat(): Snapshot | undefined;
  /** Acts on the hints, or calls {@link awaitLateHints}. */
  protected abstract examine(history: HintHistory): void;

  hint(watcher: Watcher, name: RawPath, renamed: boolean): void {
    const { place, entry } = this;
    if (watcher === this.own && place && !isDirectory(place.file)) {
      this.note().add(renamed ? 'r' : 'c');
    } else if (watcher === entry?.watcher && name === entry.name) {
      if (renamed || !this.own) this.note().add(renamed ? 'n' : 'c');
    } else if (renamed) {
      // Otherwise an entry was written, which changes neither its directory nor a path through it.
      this.hintDirectory(watcher, name);
    }
  }

  hintSuccessor(watcher: Watcher, name: RawPath): void {
    if (watcher === this.entry?.watcher && this.history) this.note().successor ??= name;
  }

  hintBroken(): void {
    this.note().unsettled = true;
  }

  hintRerouted(times: number): void {
    const history = this.note();
    history.reroutes += times;
    history.unsettled = true;
  }

  /** The inode's own watcher hears all that happens to the file, if less exactly. */
  canSpare(watcher: Watcher, name: RawPath): boolean {
    return this.own !== undefined && watcher === this.entry?.watcher && name === this.entry.name;
  }

  check(): void {
    if (this.history) return refreshSoon(this);
    const now = this.find();
    const known = this.place?.file;
    if (!known || !now || !isSameFile(known, now)) {
      if (known || now || this.failure) this.hintBroken();
      return;
    }
    const bits = changesBetween(known, now);
    // A change that came with no hint casts doubt on the watchers; a read never comes with one.
    if (bits & WRITTEN || this.failure) this.withPeers((watch) => watch.hintBroken());
    else if (bits & this.mask) this.withPeers((watch) => watch.note());
    else if (known.blindFor > 0 && now.blindFor === 0) this.note();
  }

  refresh(): void {
    if (this.owner.host.ended) return this.silence();
    const history = this.history ?? new HintHistory();
    this.history = undefined;
    this.stopWaiting();
    try {
      this.examine(history);
    } catch (error) {
      this.owner.host.report(error);
    }
  }

  /** The file that is there now. */
  protected find(): Snapshot | undefined {
    const now = this.stat();
    // An unlink gives its first hint while the name can still be looked up.
    return now?.links === 0 && this.place?.file.links ? undefined : now;
  }

  /** Whether a refresh is waiting to run. */
  protected get isRefreshDue(): boolean {
    return this.history !== undefined;
  }

  /** Keeps the hints for another refresh, at the next hint or in a moment. */
  protected awaitLateHints(history: HintHistory): void {
    this.history = history;
    history.deadline ??= performance.now() + LATE_HINT_WAIT;
    const delay = Math.max(1, history.deadline - performance.now());
    this.lateHints = setTimeout(() => refreshSoon(this), delay).unref();
  }

  /** Replaces the subscriptions with those that `subscribe` makes, with no gap between the two. */
  protected resubscribe(subscribe: () => void): void {
    const old = this.subscriptions;
    this.subscriptions = [];
    this.entry = this.own = this.failure = undefined;
    subscribe();
    for (const { watcher, name } of old) {
      if (!this.isSubscribed(watcher, name)) watcher.unsubscribe(name, this);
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
      return void this.noteFailure(error);
    }
  }

  protected noteFailure(error: unknown): void {
    if (isWatchLimit(error)) this.failure ??= watchLimitError(this.path, error);
  }

  protected listenToInode(place: Place, renew: boolean): void {
    // fs.watch would follow the link.
    if (!isLink(place.file)) this.own = this.listen(place, EVERYTHING, renew)?.watcher;
  }

  /** Gives up the watchers and all pending work. */
  silence(): void {
    this.resubscribe(() => {});
    this.history = undefined;
    this.stopWaiting();
    cancelRefresh(this);
  }

  protected stop(): void {
    this.silence();
    this.owner.delete(this);
  }

  /** Asks for a refresh, and returns the history that it will get. */
  protected note(): HintHistory {
    refreshSoon(this);
    return (this.history ??= new HintHistory());
  }

  /** A name came or went in the watched directory, or a link that leads to the file did. */
  private hintDirectory(watcher: Watcher, name: RawPath): void {
    if (watcher !== this.own || this.isSubscribed(watcher, name)) return this.hintRerouted(1);
    const history = this.note();
    // Its own hints carry its name if other code in this thread began to watch it first.
    if (name === SELF || name === basename(this.place?.path ?? '')) history.add('r');
    if (name !== SELF) history.touches++;
  }

  /** Watches of one file fire in the order in which they began, whichever is checked first. */
  private withPeers(ask: (watch: Watch) => void): void {
    for (const peer of this.own?.listenersOf(EVERYTHING) ?? []) ask(peer as Watch);
    ask(this);
  }

  private isSubscribed(watcher: Watcher, name: RawPath): boolean {
    return this.subscriptions.some((each) => each.watcher === watcher && each.name === name);
  }

  private stopWaiting(): void {
    clearTimeout(this.lateHints);
    this.lateHints = undefined;
  }
}
