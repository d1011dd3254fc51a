import fs from 'node:fs';
import { type RawPath, toNative } from '../disk/raw-path.js';
import { isSameFile } from '../disk/snapshot.js';
import type { Place } from '../disk/walk.js';
import { isFlooded } from '../hints/overflow.js';
import { countHint } from '../hints/rounds.js';
import { EVERYTHING, type Listener, SELF, Watcher } from '../hints/watcher.js';
import type { Directory } from './directory.js';

export interface FeedListener {
  /** Something happened at a relative path. `renamed` is as for {@link Listener.hint}. */
  hint(path: RawPath, renamed: boolean): void;
  /** Hints about the directory's entries may be missing. */
  doubt(directory: Directory): void;
  /** Hints about anything may be missing. */
  recheck(): void;
}

/** Where a tree's hints come from. */
export interface Feed {
  /**
   * Call it before each reading of the directory. `renew` is as for {@link Watcher.of}.
   * @throws What `fs.watch` throws.
   */
  watch(directory: Directory, place: Place, renew: boolean): void;
  unwatch(directory: Directory): void;
}

/** inotify's way: a watch for each directory. */
class FeedOfEach implements Feed {
  private readonly subscriptions = new Map<Directory, Listener & { watcher: Watcher }>();

  constructor(private readonly listener: FeedListener) {}

  watch(directory: Directory, place: Place, renew: boolean): void {
    const watcher = Watcher.of(place, renew);
    if (this.subscriptions.get(directory)?.watcher === watcher) return;
    this.unwatch(directory);
    const doubt = (): void => this.listener.doubt(directory);
    const subscription = {
      watcher,
      hint: (_: Watcher, name: RawPath, renamed: boolean) => {
        if (name !== SELF) this.listener.hint(directory.pathOf(name), renamed);
        else if (directory.failedIn !== undefined) doubt();
      },
      hintBroken: doubt,
      // The scan that follows a flood ends the pause.
      canSpare: isFlooded,
    };
    watcher.subscribe(EVERYTHING, subscription);
    this.subscriptions.set(directory, subscription);
  }

  unwatch(directory: Directory): void {
    const subscription = this.subscriptions.get(directory);
    subscription?.watcher.unsubscribe(EVERYTHING, subscription);
    this.subscriptions.delete(directory);
  }
}

/**
 * One watch for the whole tree. On Windows a watch on a directory keeps those above it from being
 * renamed, and on macOS each new one restarts the stream that all of them share.
 */
class RecursiveFeed implements Feed {
  private current: { handle: fs.FSWatcher; place: Place } | undefined = undefined;

  constructor(private readonly listener: FeedListener) {}

  watch(directory: Directory, place: Place): void {
    const known = this.current?.place;
    if (directory.parent || (known?.path === place.path && isSameFile(known.file, place.file)))
      return;
    const options = { recursive: true, persistent: false, encoding: 'latin1' } as const;
    const handle = fs.watch(toNative(place.path), options, (type, path) => {
      countHint();
      // No name is how Windows says that its buffer overflowed.
      if (path) this.listener.hint(path, type === 'rename');
      else this.listener.recheck();
    });
    handle.on('error', () => {
      this.unwatch(directory);
      this.listener.recheck();
    });
    this.unwatch(directory);
    this.current = { handle, place };
  }

  unwatch(directory: Directory): void {
    if (directory.parent) return;
    this.current?.handle.close();
    this.current = undefined;
  }
}

export function createFeed(listener: FeedListener): Feed {
  const isRecursive = process.platform === 'win32' || process.platform === 'darwin';
  return isRecursive ? new RecursiveFeed(listener) : new FeedOfEach(listener);
}
