import { isWatchLimit } from '../disk/errors.js';
import { childOf, type RawPath } from '../disk/raw-path.js';
import { isDirectory, isSameFile, type Snapshot, trySnapshot } from '../disk/snapshot.js';
import type { Place } from '../disk/walk.js';
import { cancelRefresh, type Refreshable, refreshFirst } from './rounds.js';
import { type Listener, SELF, Watcher } from './watcher.js';

/** The nanoseconds that can lie between two stamps of one system call. */
const ONE_CALL = 1_000_000n;

/** Something whose path passes through other directories. */
export interface Passenger {
  /** A name on the way came or went so many times. After two, the path may lead where it did. */
  hintRerouted(times: number): void;
  /** The watchers may no longer be the right ones. */
  hintBroken(): void;
}

/**
 * One name in one directory, on the way to any number of paths. It tells them only of what can
 * change where the name leads, so the rest costs the same for one path as for thousands.
 */
class Waypoint implements Listener, Refreshable {
  private readonly passengers = new Set<Passenger>();
  private hints = 0;
  /** Another name came or went right after this one, as in a rename. */
  private hadSuccessor = false;
  private target: Snapshot | undefined = undefined;
  private isSearchable = false;
  private parent: Snapshot | undefined = undefined;

  private constructor(
    private readonly watcher: Watcher,
    private directory: RawPath,
    private readonly name: RawPath,
  ) {
    watcher.subscribe(name, this);
    this.takeSnapshots();
  }

  /** @throws What `fs.watch` throws. */
  static join(passenger: Passenger, directory: Place, name: RawPath, renew: boolean): Waypoint {
    const watcher = Watcher.of(directory, renew);
    const waypoint = Waypoint.find(watcher, name) ?? new Waypoint(watcher, directory.path, name);
    waypoint.directory = directory.path;
    waypoint.passengers.add(passenger);
    return waypoint;
  }

  private static find(watcher: Watcher, name: RawPath): Waypoint | undefined {
    for (const listener of watcher.listenersOf(name)) {
      if (listener instanceof Waypoint) return listener;
    }
    return undefined;
  }

  leave(passenger: Passenger): void {
    if (!this.passengers.delete(passenger) || this.passengers.size > 0) return;
    this.watcher.unsubscribe(this.name, this);
    cancelRefresh(this);
  }

  hint(_watcher: Watcher, _name: RawPath, renamed: boolean): void {
    if (!renamed) return;
    this.hints++;
    refreshFirst(this);
  }

  hintSuccessor(): void {
    this.hadSuccessor = this.hints > 0;
  }

  hintBroken(): void {
    for (const passenger of this.passengers) passenger.hintBroken();
  }

  canSpare(): boolean {
    return true;
  }

  hintResumed(): void {
    this.refresh();
  }

  refresh(): void {
    const { hints, target, isSearchable, parent } = this;
    this.hints = 0;
    this.takeSnapshots();
    const isSame = target ? isSameFile(target, this.target) : !this.target;
    const mayBeBack = hints > 1 && this.mayHaveBeenRenamed(parent);
    this.hadSuccessor = false;
    // Only a directory's attributes cause false hints; a new link can look like the old one.
    const mayBeNew = hints > 0 && !(target && isDirectory(target));
    if (isSame && isSearchable === this.isSearchable && !mayBeBack && !mayBeNew) {
      return this.watcher.addNoise(hints);
    }
    for (const passenger of this.passengers) passenger.hintRerouted(Math.max(1, hints));
  }

  /** Two chmods give the hints of a rename away and back, but only a rename stamps the parent too. */
  private mayHaveBeenRenamed(before: Snapshot | undefined): boolean {
    const { parent, target } = this;
    if (!before || !parent || !target) return true;
    const isStamped = parent.mtime !== before.mtime || before.blindFor > 0;
    return isStamped && (this.hadSuccessor || parent.mtime + ONE_CALL >= target.ctime);
  }

  private takeSnapshots(): void {
    const path = childOf(this.directory, this.name);
    this.parent = trySnapshot(this.directory);
    this.target = trySnapshot(path);
    this.isSearchable = trySnapshot(childOf(path, SELF)) !== undefined;
  }
}

/** The names that one lookup of a path has passed. */
export class Route {
  /** What `fs.watch` threw at an inotify limit. Any unwatched name is left to the stat check. */
  failure: unknown = undefined;
  private waypoints: Waypoint[] = [];

  constructor(private readonly passenger: Passenger) {}

  /** Call it before the name is looked up. `renew` is as for {@link Watcher.of}. */
  pass(directory: Place, name: RawPath, renew: boolean): void {
    try {
      // A pushed array has spare room, which counts when there are many routes.
      this.waypoints = this.waypoints.concat(Waypoint.join(this.passenger, directory, name, renew));
    } catch (error) {
      if (isWatchLimit(error)) this.failure ??= error;
    }
  }

  /** Stops listening to the names that the passenger's next route does not pass. */
  leaveFor(next: Route | undefined): void {
    for (const waypoint of this.waypoints) {
      if (!next?.waypoints.includes(waypoint)) waypoint.leave(this.passenger);
    }
  }
}
