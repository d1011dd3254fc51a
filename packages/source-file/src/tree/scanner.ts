import type { PortError } from '@ports/core';
import { codeOf, isWatchLimit, unreadableError, watchLimitError } from '../disk/errors.js';
import { type RawPath, toNative } from '../disk/raw-path.js';
import { isDirectory, snapshot } from '../disk/snapshot.js';
import { currentRound } from '../hints/rounds.js';
import type { ChangeQueue } from './change-queue.js';
import { type Directory, list, split } from './directory.js';
import { createFeed, type FeedListener } from './feed.js';
import { type Evidence, isAbsence, Model, type ModelListener, type ModelOptions } from './model.js';
import { QueueMap } from './queue-map.js';

export interface ScannerOwner {
  /** There is work for {@link Scanner.step}. */
  wake(): void;
  report(error: PortError): void;
}

interface Hint {
  readonly round: number;
  readonly time: number;
  readonly suspect: true;
  renamed: boolean;
  written: boolean;
  wasAway?: boolean;
  respelt?: boolean;
}

/** Yields after each piece of work: the number of entries that it compared. */
type Steps = Generator<0 | 1, void>;

/** A scan goes on into the directories that were read after a given round. These are the extremes. */
const DEEP = -1;
const SHALLOW = Infinity;

const foldCase = (path: RawPath): string => toNative(path).toString().toLowerCase();

/** Decides what of a tree to compare next, and does so one entry at a time. */
export class Scanner implements FeedListener, ModelListener {
  readonly model: Model;
  /** The directories that have no watch because of a limit, and the first such failure. */
  private readonly unwatched = new Set<Directory>();
  private limitError: PortError | undefined = undefined;
  /** The directories that were there at the start and have not been read. */
  private readonly unread = new Set<Directory>();
  private readonly feed = createFeed(this);
  private readonly hints = new QueueMap<RawPath, Hint>();
  private readonly scansOwed = new QueueMap<Directory, number>();
  private scanning: Steps | undefined = undefined;
  private sweeping: Steps | undefined = undefined;
  private sweepCredit = 0;
  private lastHintTime = 0;
  private hintsGoFirst = false;
  private lastRenamed: RawPath = '';

  constructor(
    changes: ChangeQueue,
    options: ModelOptions,
    private readonly owner: ScannerOwner,
  ) {
    this.model = new Model(changes, options, this);
  }

  get isReady(): boolean {
    return this.unread.size === 0;
  }

  get hasHints(): boolean {
    return this.hints.size > 0 || this.model.isRemoving;
  }

  get limit(): PortError | undefined {
    return this.unwatched.size > 0 ? this.limitError : undefined;
  }

  /** The time before which every hint that was read has been acted on. */
  get caughtUpTo(): number {
    return this.hasHints ? this.lastHintTime : Infinity;
  }

  /** The top is another directory now, or there is none. */
  moveTo(location: RawPath | undefined): void {
    const { model } = this;
    model.location = location ?? '';
    if (location === undefined) model.empty(model.top);
    else this.opened(model.top);
  }

  hint(path: RawPath, renamed: boolean): void {
    const hint = this.note(path);
    hint[renamed ? 'renamed' : 'written'] = true;
    if (!renamed) return;
    const before = this.lastRenamed;
    this.lastRenamed = path;
    const inner = this.model.directories.get(path);
    if (inner) {
      // Two chmods give two such hints as well, but with no other name between them.
      hint.wasAway ||= inner.renamedIn >= currentRound() - 1 && before !== path;
      inner.renamedIn = currentRound();
    }
    if (path.length === before.length && path !== before && foldCase(path) === foldCase(before)) {
      this.note(before).respelt = true;
    }
  }

  doubt(directory: Directory): void {
    directory.isInDoubt = true;
    this.owe(directory, SHALLOW);
  }

  recheck(): void {
    for (const directory of this.model.directories.values()) this.doubt(directory);
  }

  /** The directory was renamed away and back. */
  noteAbsence(away: Directory): void {
    for (const directory of this.model.directories.values()) {
      if (!directory.isWithin(away)) continue;
      directory.wasAway = true;
      this.owe(directory, SHALLOW);
    }
  }

  opened(directory: Directory): void {
    if (directory.isInitial) this.unread.add(directory);
    this.owe(directory, DEEP);
  }

  closed(directory: Directory): void {
    this.feed.unwatch(directory);
    this.unwatched.delete(directory);
  }

  /** Lets the stat check go on by so many entries, when there is nothing else to do. */
  sweep(count: number): void {
    this.sweepCredit = count;
    this.owner.wake();
  }

  /** Does a small piece of work. Returns `false` if there was none. */
  step(): boolean {
    const hasScans = this.scanning !== undefined || this.scansOwed.size > 0;
    // In turns, so that neither a flood of hints nor a long scan holds up the other.
    this.hintsGoFirst = !this.hintsGoFirst;
    if (this.model.isRemoving) {
      this.model.removeNext();
    } else if (this.hints.size > 0 && (this.hintsGoFirst || !hasScans)) {
      this.follow(...this.hints.shift()!);
    } else if (hasScans) {
      this.scanning ??= this.scan(...this.scansOwed.shift()!, true);
      if (this.scanning.next().done) this.scanning = undefined;
    } else if (this.sweepCredit > 0) {
      const { done, value } = (this.sweeping ??= this.scanAll()).next();
      this.sweepCredit = done ? 0 : this.sweepCredit - value;
      if (done) this.sweeping = undefined;
    } else {
      return false;
    }
    return true;
  }

  /** Not to be called from within {@link step}. */
  stop(): void {
    this.scanning?.return();
    this.sweeping?.return();
    for (const directory of this.model.directories.values()) {
      this.closed(directory);
      directory.entries.clear();
    }
  }

  private note(path: RawPath): Hint {
    let hint = this.hints.get(path);
    if (hint) return hint;
    hint = {
      round: currentRound(),
      time: performance.now(),
      suspect: true,
      renamed: false,
      written: false,
    };
    this.hints.set(path, hint);
    this.owner.wake();
    return hint;
  }

  private owe(directory: Directory, readAfter: number): void {
    this.scansOwed.set(directory, Math.min(readAfter, this.scansOwed.get(directory) ?? SHALLOW));
    this.owner.wake();
  }

  private follow(path: RawPath, hint: Hint): void {
    this.lastHintTime = hint.time;
    const [above, name] = split(path);
    const directory = this.model.directories.get(above);
    // It is ignored, or is yet to be read.
    if (!directory) return;
    this.compare(directory, name, hint);
    const inner = hint.renamed && this.model.directories.get(path);
    if (inner && hint.wasAway) return this.noteAbsence(inner);
    // It may have been out of the tree while we read it, or be new and have the old inode number.
    if (inner && (inner.unconfirmedUntil > hint.round || inner.entries.size === 0)) {
      this.owe(inner, hint.round);
    }
  }

  private compare(directory: Directory, name: RawPath, evidence: Evidence): void {
    if (this.model.location === '') return;
    try {
      if (!this.model.compare(directory, name, evidence)) this.note(directory.pathOf(name));
    } catch (error) {
      // What Windows says of a file between its deletion and its last close.
      if (process.platform !== 'win32' || codeOf(error) !== 'EPERM') this.fail(directory, error);
    }
  }

  private *scanAll(): Steps {
    // A copy, since an iterator that stands still keeps every table that its map has had since.
    for (const directory of [...this.model.directories.values()]) {
      yield* this.scan(directory, SHALLOW, false);
    }
  }

  private *scan(directory: Directory, readAfter: number, renew: boolean): Steps {
    const { model } = this;
    const number = ++model.scans;
    const evidence = {
      suspect: directory.isInDoubt || this.unwatched.has(directory),
      wasAway: directory.wasAway,
    };
    directory.isInDoubt = directory.wasAway = false;
    const names = yield* this.watchAndList(directory, renew);
    for (const name of names ?? []) {
      if (directory.isGone) break;
      this.compare(directory, name, evidence);
      const inner = readAfter !== SHALLOW && model.directories.get(directory.pathOf(name));
      if (inner && inner.unconfirmedUntil > readAfter) this.owe(inner, readAfter);
      yield 1;
    }
    let passed = 0;
    for (const [name, entry] of names ? directory.entries : []) {
      const isUnlisted = entry.foundIn < number;
      if (isUnlisted) this.compare(directory, name, { respelt: true });
      if (isUnlisted || ++passed % 1024 === 0) yield 0;
    }
    if ((directory.failedIn ?? number) < number) directory.failedIn = undefined;
    directory.isInitial = false;
    this.unread.delete(directory);
    yield 1;
  }

  /** The names, or `undefined` if they cannot be had. */
  private *watchAndList(directory: Directory, renew: boolean): Generator<0, RawPath[] | undefined> {
    if (directory.isGone || this.model.location === '') return undefined;
    const path = this.model.absolute(directory.path);
    directory.noteReading();
    try {
      const place = { path, file: snapshot('port_get', path, false) };
      if (isDirectory(place.file)) {
        try {
          this.feed.watch(directory, place, renew);
          this.unwatched.delete(directory);
        } catch (error) {
          // Any other reason keeps it from being listed too.
          if (isWatchLimit(error)) this.reachLimit(directory, error);
        }
        return yield* list(place);
      }
    } catch (error) {
      if (!isAbsence(error)) return void this.fail(directory, error);
    }
    if (directory.parent) this.note(directory.path);
    return undefined;
  }

  private reachLimit(directory: Directory, cause: unknown): void {
    this.limitError = this.limit ?? watchLimitError(this.model.absolute(directory.path), cause);
    this.unwatched.add(directory);
  }

  private fail(directory: Directory, cause: unknown): void {
    const isNews = directory.failedIn === undefined;
    directory.failedIn = this.model.scans;
    if (isNews) this.owner.report(unreadableError(this.model.absolute(directory.path), cause));
  }
}
