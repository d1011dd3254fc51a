import fs from 'node:fs';
import { basename } from 'node:path';
import type { Port } from '@ports/core';
import { codeOf } from '../disk/errors.js';
import { FILE_MODIFIED } from '../disk/flags.js';
import { childOf, type RawPath, spell, toNative } from '../disk/raw-path.js';
import { isDirectory } from '../disk/snapshot.js';
import { walk } from '../disk/walk.js';
import { type FileFollower, listenToPath } from '../file/follower.js';
import {
  addOverflowListener,
  type OverflowListener,
  removeOverflowListener,
} from '../hints/overflow.js';
import { cancelRefresh, currentRound, type Refreshable, refreshSoon } from '../hints/rounds.js';
import { EVERYTHING, type Listener, SELF, Watcher } from '../hints/watcher.js';
import { readError } from './errors.js';
import { factsOf, tryStat } from './facts.js';
import { LogPath } from './log-path.js';
import { isCompressedName, sortByAge } from './naming.js';

/**
 * Tells of the matching names that come into a directory. The hints give them one by one, so the
 * directory is listed only when it has changed with no hint.
 */
export class MatchingNames implements Listener, OverflowListener, Refreshable {
  /** As of the last listing. */
  size = 0;
  private readonly directory: LogPath;
  private readonly follower: FileFollower;
  private readonly hinted = new Set<RawPath>();
  private watcher: Watcher | undefined = undefined;
  private isStale = false;
  private hintedIn = -Infinity;

  /** @throws As `followFile` does. */
  constructor(
    port: Port,
    /** As it was given. */
    private readonly given: RawPath,
    private readonly match: (name: string) => boolean,
    private readonly onNames: () => void,
  ) {
    this.directory = new LogPath(given);
    this.follower = listenToPath(port, this.directory.file, FILE_MODIFIED, (bits) => {
      if (bits !== FILE_MODIFIED || currentRound() > this.hintedIn + 2) this.hintBroken();
    });
    addOverflowListener(this);
  }

  /** The paths of the names that match. */
  pathsOf(names: Iterable<RawPath>): RawPath[] {
    const isReadable = (name: RawPath): boolean => !isCompressedName(name) || name.endsWith('.gz');
    const matching = [...new Set(names)].filter(
      (name) => isReadable(name) && this.match(spell(name)),
    );
    return matching.map((name) => childOf(this.given, name));
  }

  /** A relative path stays relative, to survive renames, unless the working directory has changed. */
  locate(path: RawPath): LogPath {
    const absolute = childOf(this.directory.absolute, basename(path));
    const asGiven = new LogPath(path, true);
    return asGiven.absolute === absolute ? asGiven : new LogPath(absolute, true);
  }

  /**
   * The paths that have come since the last call, oldest file first.
   * @param all List the directory, whatever the hints say.
   * @throws What `match` does, and what keeps the directory from being listed, unless it is missing.
   */
  take(all: boolean, isKnown: (path: RawPath) => boolean): RawPath[] {
    if (all || this.isStale) for (const name of this.list()) this.hinted.add(name);
    const paths = this.pathsOf(
      [...this.hinted].filter((name) => !isKnown(childOf(this.given, name))),
    );
    // Only now, so that a throw leaves them for the next call.
    this.hinted.clear();
    const { absolute } = this.directory;
    const found = paths.flatMap((path) => {
      const name = basename(path);
      const stats = tryStat(childOf(absolute, name));
      // One that is gone again may have been rotated.
      if (!stats) return [{ path, name, facts: { began: Date.now(), modified: Date.now() } }];
      return stats.isFile() ? [{ path, name, facts: factsOf(stats) }] : [];
    });
    return sortByAge(found).map(({ path }) => path);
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
    const path = this.directory.absolute;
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
