import fs from 'node:fs';
import { countHint, currentRound } from './rounds.js';
import { childOf, type RawPath, toNative } from '../disk/raw-path.js';
import { isDirectory } from '../disk/snapshot.js';
import type { Place } from '../disk/walk.js';

export interface Listener {
  /**
   * @param name The entry of a directory that the hint is about, or {@link SELF}.
   * @param renamed Node's `rename`, which stands for everything but a write or an attribute change
   *   to something other than a directory.
   */
  hint(watcher: Watcher, name: RawPath, renamed: boolean): void;
  /** The name that was renamed right after the listener's own: perhaps the other half of a move. */
  hintSuccessor(watcher: Watcher, name: RawPath): void;
  /** The watcher may have stopped working. */
  hintBroken(): void;
}

/** Directories are watched as `directory/.`, so that this tells their own hints from an entry's. */
export const SELF = '.';
/** Subscribes to every hint of a watcher. */
export const EVERYTHING = '';

const watchers = new Map<string, Watcher>();

/** One `fs.watch` handle, shared by all in this thread who care about its inode. */
export class Watcher {
  /** Most names have one listener, and a set for each would double a follower's memory. */
  private readonly listeners = new Map<RawPath, Listener | Set<Listener>>();
  private handle: fs.FSWatcher | undefined = undefined;
  private openedIn = -1;
  private lastRenamed: RawPath | undefined = undefined;

  private constructor(private readonly key: string) {}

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
    const watcher = watchers.get(key) ?? new Watcher(key);
    if (!watcher.handle || (renew && watcher.openedIn !== currentRound())) watcher.open(place);
    watchers.set(key, watcher);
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
    this.handle?.close();
    watchers.delete(this.key);
  }

  listenersOf(name: RawPath): Iterable<Listener> {
    const present = this.listeners.get(name);
    return present instanceof Set ? present : present ? [present] : [];
  }

  hasOnly(listener: Listener): boolean {
    return this.listeners.size === 1 && this.listeners.get(EVERYTHING) === listener;
  }

  private open({ path, file }: Place): void {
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
  }

  private dispatch(name: RawPath | null, renamed: boolean, directory: boolean): void {
    countHint();
    if (name === null) return this.tellBroken();
    for (const listener of this.listenersOf(EVERYTHING)) listener.hint(this, name, renamed);
    for (const listener of this.listenersOf(name)) listener.hint(this, name, renamed);
    if (!renamed || !directory) return;
    if (name === SELF) return this.tellBroken();
    if (this.lastRenamed !== undefined && this.lastRenamed !== name) {
      for (const listener of this.listenersOf(this.lastRenamed)) listener.hintSuccessor(this, name);
    }
    this.lastRenamed = name;
  }

  private tellBroken(): void {
    for (const name of this.listeners.keys()) {
      for (const listener of this.listenersOf(name)) listener.hintBroken();
    }
  }
}
