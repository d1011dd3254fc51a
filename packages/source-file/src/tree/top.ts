import fs from 'node:fs';
import type { PortError } from '@ports/core';
import type { AnchoredPath } from '../disk/anchored-path.js';
import { unreadableError, unwatchableError, watchLimitError } from '../disk/errors.js';
import { isSynthetic } from '../disk/file-system.js';
import { toNative } from '../disk/raw-path.js';
import { isDirectory, isSameFile, trySnapshot } from '../disk/snapshot.js';
import { type Place, walk } from '../disk/walk.js';
import { type Passenger, Route } from '../hints/route.js';

/** Keeps track of the directory that a tree's path leads to, through links, swaps and removal. */
export class Top implements Passenger {
  /** `undefined` while the path leads to no directory. */
  place: Place | undefined = undefined;
  /** The inotify limit that leaves the way to it unwatched, if one does. */
  failure: PortError | undefined = undefined;
  private route: Route | undefined = undefined;
  private isStale = true;
  private reroutes = 0;

  /** @throws Unless the path leads to a directory that can be read and watched. */
  constructor(
    private readonly path: AnchoredPath,
    private readonly wake: () => void,
  ) {
    const { absolute } = path;
    try {
      fs.opendirSync(toNative(absolute)).closeSync();
    } catch (error) {
      throw unreadableError(absolute, error, 'port_associate');
    }
    if (isSynthetic(absolute)) throw unwatchableError(absolute);
  }

  hintRerouted(times: number): void {
    this.reroutes += times;
    this.hintBroken();
  }

  hintBroken(): void {
    this.isStale = true;
    this.wake();
  }

  /** Its part in the stat check. */
  check(): void {
    const found = trySnapshot(this.path.absolute, true);
    const isAsKnown = this.place ? isSameFile(this.place.file, found) : !found;
    if (!isAsKnown || this.failure) this.hintBroken();
  }

  /** Looks the path up again if a hint asks for it. Says what has become of the directory. */
  update(): 'same' | 'moved' | 'back' {
    if (!this.isStale) return 'same';
    const { place: before, reroutes } = this;
    const { absolute } = this.path;
    this.isStale = false;
    this.reroutes = 0;
    const route = new Route(this);
    const found = walk(absolute, true, (directory, name) => route.pass(directory, name, true));
    this.route?.leaveFor(route);
    this.route = route;
    this.failure = route.failure ? watchLimitError(absolute, route.failure) : undefined;
    const now = (this.place = found && isDirectory(found.file) ? found : undefined);
    if (!before || !now) return before === now ? 'same' : 'moved';
    if (before.path !== now.path || !isSameFile(before.file, now.file)) return 'moved';
    return reroutes > 1 ? 'back' : reroutes > 0 ? 'moved' : 'same';
  }

  stop(): void {
    this.route?.leaveFor(undefined);
  }
}
