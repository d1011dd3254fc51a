import fs from 'node:fs';
import type { Port } from '@ports/core';
import { codeOf } from '../disk/errors.js';
import { FILE_MODIFIED } from '../disk/flags.js';
import { type RawPath, toNative } from '../disk/raw-path.js';
import { isDirectory } from '../disk/snapshot.js';
import { walk } from '../disk/walk.js';
import { StampedFile } from '../file/file-obj.js';
import { type FileFollower, listenToPath } from '../file/follower.js';
import {
  addOverflowListener,
  type OverflowListener,
  removeOverflowListener,
} from '../hints/overflow.js';
import { cancelRefresh, currentRound, type Refreshable, refreshSoon } from '../hints/rounds.js';
import { EVERYTHING, type Listener, SELF, Watcher } from '../hints/watcher.js';
import { readError } from './errors.js';

/**
 * Tells of the names that may have come into a directory. The hints give them one by one, so the
 * directory is listed only when it has changed with no hint.
 */
export class NewNames implements Listener, OverflowListener, Refreshable {
  /** As of the last listing. */
  size = 0;
  private readonly follower: FileFollower;
  private readonly hinted = new Set<RawPath>();
  private watcher: Watcher | undefined = undefined;
  private isStale = false;
  private hintedIn = -Infinity;

  /** @throws As `followFile` does. */
  constructor(
    port: Port,
    private readonly directory: StampedFile,
    private readonly onNames: () => void,
  ) {
    this.follower = listenToPath(port, directory, FILE_MODIFIED, (bits) => {
      if (bits !== FILE_MODIFIED || currentRound() > this.hintedIn + 2) this.hintBroken();
    });
    addOverflowListener(this);
  }

  /**
   * The names that may be new since the last call.
   * @param all List the directory, whatever the hints say.
   * @throws What keeps the directory from being listed, unless it is missing.
   */
  take(all: boolean, isWanted: (name: RawPath) => boolean): RawPath[] {
    if (all || this.isStale) for (const name of this.list()) this.hinted.add(name);
    // If it throws, the names are still there for the next call.
    const names = [...this.hinted].filter(isWanted);
    this.hinted.clear();
    return names;
  }

  hint(_watcher: Watcher, name: RawPath, renamed: boolean): void {
    if (!renamed || name === SELF) return;
    this.hinted.add(name);
    this.hintedIn = currentRound();
    refreshSoon(this);
  }

  hintBroken(): void {
    this.isStale = true;
    refreshSoon(this);
  }

  recheck(): void {
    this.hintBroken();
  }

  refresh(): void {
    this.onNames();
  }

  close(): void {
    this.follower.close();
    this.watcher?.unsubscribe(EVERYTHING, this);
    this.watcher = undefined;
    removeOverflowListener(this);
    cancelRefresh(this);
  }

  private list(): RawPath[] {
    const path = StampedFile.rawPath(this.directory);
    this.listen(path);
    this.isStale = false;
    try {
      const names = fs.readdirSync(toNative(path), 'latin1');
      this.size = names.length;
      return names;
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return [];
      throw readError(path, error);
    }
  }

  private listen(path: RawPath): void {
    const before = this.watcher;
    const place = walk(path, true, () => {});
    try {
      this.watcher = place && isDirectory(place.file) ? Watcher.of(place, false) : undefined;
    } catch {
      // The follower's stat check then finds the directory changed with no hint.
      this.watcher = undefined;
    }
    this.watcher?.subscribe(EVERYTHING, this);
    if (before !== this.watcher) before?.unsubscribe(EVERYTHING, this);
  }
}
