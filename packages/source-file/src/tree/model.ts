import { FILE_DELETE, FILE_RENAME_FROM, WRITTEN } from '../disk/flags.js';
import { childOf, type RawPath } from '../disk/raw-path.js';
import type { TreeEntryKind } from './change.js';
import type { Change, ChangeQueue } from './change-queue.js';
import { Directory, isListed, split } from './directory.js';
import { APPEARED, bitsBetween, Entry, isSameInode } from './entry.js';

export interface ModelOptions {
  readonly depth: number;
  readonly initial: boolean;
  isIgnored(path: RawPath, kind: TreeEntryKind): boolean;
}

export interface ModelListener {
  /** The directory is new, or may have become another: all below it has to be read. */
  opened(directory: Directory): void;
  closed(directory: Directory): void;
}

/** What is known, besides the `lstat`, when a name is compared. */
export interface Evidence {
  /** A hint said that it was written. */
  readonly written?: boolean;
  /** Something may have happened to it that its stamps are too coarse to show. */
  readonly suspect?: boolean;
  /** It counts as changed, since whoever read it may have found something else. */
  readonly wasAway?: boolean;
  /** It may have been renamed to another spelling, which a lookup does not tell apart. */
  readonly respelt?: boolean;
}

/**
 * A write sets the stamps first and gives its hint at the end, so a hint counts with no new stamp.
 * But not for ever: a removed file that is still written gives hints under its old name.
 */
const MAX_ECHOES = 2;

/** A tree as it was last seen. Whatever is changed in it is added to the queue. */
export class Model {
  readonly top = new Directory(undefined, '');
  readonly directories = new Map([['', this.top]]);
  /** The absolute path of the top; empty while there is none. */
  location: RawPath = '';
  /** The number of entries. */
  size = 0;
  /** The number of scans that have begun. */
  scans = 0;
  /** Removals that may prove to be the first half of a rename, by inode number. */
  readonly departures = new Map<number, { entry: Entry; change: Change }>();
  /** Directories that have gone and are being emptied, the innermost last. */
  private readonly emptying: Directory[] = [];
  /** Elsewhere a hint can be for a read, or from before the watch. */
  private readonly maxEchoes = process.platform === 'linux' ? MAX_ECHOES : 0;

  constructor(
    private readonly changes: ChangeQueue,
    private readonly options: ModelOptions,
    private readonly listener: ModelListener,
  ) {}

  /** While this holds, only {@link removeNext} may be called. */
  get isRemoving(): boolean {
    return this.emptying.length > 0;
  }

  absolute(path: RawPath): RawPath {
    return path === '' ? this.location : childOf(this.location, path);
  }

  /**
   * Brings one name up to date. Returns `false` if it has to be compared again after a removal.
   * @throws What `lstat` throws, unless that says that the entry is gone.
   */
  compare(directory: Directory, name: RawPath, evidence: Evidence): boolean {
    const path = directory.pathOf(name);
    const known = directory.entries.get(name);
    const now = this.read(directory, name, evidence);
    if (known && known.kind === now?.kind) {
      this.update(directory, name, known, now, evidence);
      return true;
    }
    const inner = known && this.directories.get(path);
    if (inner) {
      this.empty(inner);
      return !now;
    }
    if (known) this.remove(directory, name, known);
    if (now && !this.options.isIgnored(path, now.kind)) this.add(directory, name, now);
    return true;
  }

  /** Begins to remove all that is in a directory, and then the directory unless it is the top. */
  empty(directory: Directory): void {
    this.emptying.push(directory);
  }

  removeNext(): void {
    const directory = this.emptying.at(-1)!;
    const [name, entry] = directory.entries.shift() ?? [];
    if (entry) {
      const inner = this.directories.get(directory.pathOf(name!));
      if (!inner) return this.remove(directory, name!, entry);
      // Back in, at the end, until it is empty.
      directory.entries.set(name!, entry);
      return this.empty(inner);
    }
    this.emptying.pop();
    // The top went meanwhile, and took it along.
    if (directory.isGone) return;
    this.listener.closed(directory);
    const { parent, path } = directory;
    if (!parent) return;
    directory.isGone = true;
    this.directories.delete(path);
    const [, ownName] = split(path);
    this.remove(parent, ownName, parent.entries.get(ownName)!);
  }

  private read(directory: Directory, name: RawPath, { respelt }: Evidence): Entry | undefined {
    directory.noteReading();
    try {
      const now = Entry.read(this.absolute(directory.pathOf(name)), this.scans);
      return now && respelt && !isListed(this.absolute(directory.path), name) ? undefined : now;
    } catch (error) {
      if (isAbsence(error)) return undefined;
      throw error;
    }
  }

  private add(directory: Directory, name: RawPath, entry: Entry): void {
    const path = directory.pathOf(name);
    directory.entries.set(name, entry);
    this.size++;
    if (this.options.initial || !directory.isInitial) {
      this.changes.add(path, entry.kind, 'created', APPEARED);
      this.noteArrival(entry);
    }
    if (entry.kind !== 'directory' || directory.level >= this.options.depth) return;
    const inner = new Directory(directory, path);
    this.directories.set(path, inner);
    this.listener.opened(inner);
  }

  private update(
    directory: Directory,
    name: RawPath,
    known: Entry,
    now: Entry,
    { written, suspect, wasAway }: Evidence,
  ): void {
    const path = directory.pathOf(name);
    let bits = bitsBetween(known, now);
    if (bits !== 0) {
      directory.entries.set(name, now);
      this.noteArrival(now);
      const inner = this.directories.get(path);
      if (inner) this.listener.opened(inner);
    } else {
      const isEcho = written && now.kind !== 'directory' && known.echoes++ < this.maxEchoes;
      if (isEcho || wasAway || (suspect && known.blind)) bits = WRITTEN;
      known.blind = now.blind;
      known.foundIn = now.foundIn;
    }
    if (bits !== 0) this.changes.add(path, now.kind, 'changed', bits);
  }

  private remove(directory: Directory, name: RawPath, entry: Entry): void {
    directory.entries.delete(name);
    this.size--;
    const change = this.changes.add(directory.pathOf(name), entry.kind, 'removed', FILE_DELETE);
    // What is in a directory that went was not renamed itself.
    if (change && !this.isRemoving) this.departures.set(entry.ino, { entry, change });
  }

  private noteArrival(entry: Entry): void {
    const departure = this.departures.get(entry.ino);
    if (departure?.change.change === 'removed' && isSameInode(departure.entry, entry)) {
      departure.change.bits = FILE_RENAME_FROM;
    }
  }
}

/** Whether a lookup failed because the path leads nowhere. */
export function isAbsence(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === 'ENOENT' || code === 'ENOTDIR' || code === 'ELOOP';
}
