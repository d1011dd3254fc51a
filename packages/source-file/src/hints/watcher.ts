import fs from 'node:fs';
import { ownInodes } from './kernel-queue.js';
import { checkForOverflow, isFlooded, loseCountOfHints } from './overflow.js';
import {
  cancelRefresh,
  countHint,
  currentRound,
  type Refreshable,
  refreshFirst,
} from './rounds.js';
import { childOf, type RawPath, toNative } from '../disk/raw-path.js';
import { isDirectory, isSameFile, trySnapshot } from '../disk/snapshot.js';
import type { Place } from '../disk/walk.js';

export interface Listener {
  /**
   * @param name The entry of a directory that the hint is about, or {@link SELF}.
   * @param renamed Node's `rename`, which stands for everything but a write or an attribute change
   *   to something other than a directory.
   */
  hint(watcher: Watcher, name: RawPath, renamed: boolean): void;
  /** The name that was renamed right after the listener's own: perhaps the other half of a move. */
  hintSuccessor?(watcher: Watcher, name: RawPath): void;
  /** The watcher may have stopped working. */
  hintBroken(): void;
  /** Whether it can do without this watcher's hints about the name for a moment. */
  canSpare?(watcher: Watcher, name: RawPath): boolean;
  /** The moment is over. */
  hintResumed?(): void;
}

/** Directories are watched as `directory/.`, so that this tells their own hints from an entry's. */
export const SELF = '.';
/** Subscribes to every hint of a watcher. */
export const EVERYTHING = '';

/** Hints that concern nobody are borne up to this many at once, and so many a millisecond. */
const NOISE_BURST = 1000;
const NOISE_RATE = 0.2;
/** After a pause, so many more of them begin the next. */
const NOISE_PROBE = 16;
const PAUSE = 250;
const PAUSE_PER_NAME = 1;
/** Of a flood's hints, a watcher reads so many before it is worth closing for the rest. */
const FLOOD_SHARE = 64;

const watchers = new Map<string, Watcher>();

/**
 * One `fs.watch` handle, shared by all in this thread who care about its inode. A directory's
 * cannot be told to leave out the other entries, so it pauses while those are busy, if it may.
 */
export class Watcher implements Refreshable {
  /** Most names have one listener, and a set for each would double a follower's memory. */
  private readonly listeners = new Map<RawPath, Listener | Set<Listener>>();
  private handle: fs.FSWatcher | undefined = undefined;
  private openedIn = -1;
  private lastRenamed: RawPath | undefined = undefined;
  private pause: NodeJS.Timeout | undefined = undefined;
  private noise = 0;
  private noiseDrainedAt = 0;
  private floodHints = 0;

  private constructor(
    private readonly key: string,
    private place: Place,
  ) {}

  static get count(): number {
    return watchers.size;
  }

  /**
   * The watcher of a file. The caller must subscribe to it at once.
   * @param renew Distrust an existing one: a file that is removed and made again can come back
   *   with the same inode number, and the old handle is then deaf.
   * @throws What `fs.watch` throws.
   */
  static of(place: Place, renew: boolean): Watcher {
    const key = `${place.file.dev}:${place.file.ino}:${place.file.birth}`;
    const watcher = watchers.get(key) ?? new Watcher(key, place);
    watcher.place = place;
    if (!watcher.handle || (renew && watcher.openedIn !== currentRound())) watcher.open();
    watchers.set(key, watcher);
    ownInodes.set(watcher, place.file.ino);
    return watcher;
  }

  /** Harmless to repeat; listeners are told in the order in which they first subscribed. */
  subscribe(name: RawPath, listener: Listener): void {
    const present = this.listeners.get(name);
    if (present instanceof Set) present.add(listener);
    else if (!present) this.listeners.set(name, listener);
    else if (present !== listener) this.listeners.set(name, new Set([present, listener]));
  }

  unsubscribe(name: RawPath, listener: Listener): void {
    const present = this.listeners.get(name);
    const last =
      present instanceof Set
        ? present.delete(listener) && present.size === 0
        : present === listener;
    if (!last) return;
    this.listeners.delete(name);
    if (this.listeners.size > 0) return;
    this.closeHandle();
    clearTimeout(this.pause);
    cancelRefresh(this);
    watchers.delete(this.key);
    ownInodes.delete(this);
  }

  listenersOf(name: RawPath): Iterable<Listener> {
    const present = this.listeners.get(name);
    return present instanceof Set ? present : present ? [present] : [];
  }

  hasOnly(listener: Listener): boolean {
    return this.listeners.size === 1 && this.listeners.get(EVERYTHING) === listener;
  }

  /** Counts hints that turned out to concern nobody. */
  addNoise(hints: number): void {
    this.noise += hints;
    if (this.noise < NOISE_BURST || !this.handle) return;
    const now = performance.now();
    this.noise = Math.max(0, this.noise - (now - this.noiseDrainedAt) * NOISE_RATE);
    this.noiseDrainedAt = now;
    if (this.noise < NOISE_BURST) return;
    this.noise = this.pauseIfSpared() ? NOISE_BURST - NOISE_PROBE : 0;
  }

  /**
   * Listens anew if the directory is where it was. libuv calls a chmod or a touch of a directory
   * `rename`, and this keeps one from costing each listener a lookup.
   */
  refresh(): void {
    const { path, file } = this.place;
    try {
      if (isSameFile(file, trySnapshot(childOf(path, SELF)))) return this.open();
    } catch {
      // The listeners meet the same failure, and know what to make of it.
    }
    this.tellBroken();
  }

  private pauseIfSpared(): boolean {
    for (const [name, listener] of this.subscriptions()) {
      if (!listener.canSpare?.(this, name)) return false;
    }
    this.closeHandle();
    const time = PAUSE + this.listeners.size * PAUSE_PER_NAME;
    this.pause ??= setTimeout(() => refreshFirst(this), time).unref();
    return true;
  }

  private closeHandle(): void {
    this.handle?.close();
    this.handle = undefined;
    loseCountOfHints();
  }

  private open(): void {
    const { path, file } = this.place;
    const directory = isDirectory(file);
    const handle = fs.watch(
      toNative(directory ? childOf(path, SELF) : path),
      { persistent: false, encoding: 'latin1' },
      (type, name) => this.dispatch(directory ? name : SELF, type === 'rename', directory),
    );
    handle.on('error', () => {
      handle.close();
      if (this.handle !== handle) return;
      this.handle = undefined;
      this.tellBroken();
    });
    // Closed second: while two handles overlap they share the kernel's watch, and no hint is lost.
    this.handle?.close();
    this.handle = handle;
    this.openedIn = currentRound();
    if (!this.pause) return;
    clearTimeout(this.pause);
    this.pause = undefined;
    this.noiseDrainedAt = performance.now();
    for (const [, listener] of this.subscriptions()) listener.hintResumed?.();
  }

  private dispatch(name: RawPath | null, renamed: boolean, directory: boolean): void {
    countHint();
    checkForOverflow();
    if (name === null) return this.tellBroken();
    if (!this.listeners.has(name) && !this.listeners.has(EVERYTHING)) this.addNoise(1);
    // libuv reads until the queue is empty, which a fast writer can put off for good.
    else if (isFlooded() && ++this.floodHints % FLOOD_SHARE === 0) this.pauseIfSpared();
    for (const listener of this.listenersOf(EVERYTHING)) listener.hint(this, name, renamed);
    for (const listener of this.listenersOf(name)) listener.hint(this, name, renamed);
    if (!renamed || !directory) return;
    if (name === SELF) return refreshFirst(this);
    if (this.lastRenamed !== undefined && this.lastRenamed !== name) {
      for (const listener of this.listenersOf(this.lastRenamed))
        listener.hintSuccessor?.(this, name);
    }
    this.lastRenamed = name;
  }

  private tellBroken(): void {
    for (const [, listener] of this.subscriptions()) listener.hintBroken();
  }

  private *subscriptions(): Iterable<[RawPath, Listener]> {
    for (const name of this.listeners.keys()) {
      for (const listener of this.listenersOf(name)) yield [name, listener];
    }
  }
}
