import fs from 'node:fs';
import { dirname } from 'node:path';
import type { PortError } from '@ports/core';
import { codeOf } from '../disk/errors.js';
import { childOf, type RawPath, spell, toNative } from '../disk/raw-path.js';
import { walk } from '../disk/walk.js';
import { StampedFile } from '../file/file-obj.js';
import type { SavedName } from './checkpoint.js';
import type { Cursor, CursorsByInode } from './cursor.js';
import { isAboutFile, isOutOfDescriptors, lossError, readError, Refusal } from './errors.js';
import { earliestStamp, hasChangedSince, inodeOf, tryLstat, tryStat } from './facts.js';
import { GzipFile, openRotated } from './gzip-file.js';
import { wholeLinesIn } from './lines.js';
import type { LogNotice } from './notice.js';
import { checkRegular, OpenFile } from './open-file.js';
import type { Settings } from './options.js';
import { Past } from './past.js';
import { Succession, type SuccessionOwner } from './succession.js';

/** What a name needs from the follower that it belongs to. */
export interface NameOwner {
  readonly settings: Settings;
  readonly peers: CursorsByInode;
  notify(notice: LogNotice): void;
  fail(error: PortError, name: LogName): void;
  /** Lets the names that this one may be a rotation of claim their files first. */
  lookAtBases(name: LogName): void;
  isCopyOfOther(name: LogName, file: OpenFile): boolean;
}

/** The first bytes that a cursor has read ahead, which make an event. */
export interface Portion {
  readonly cursor: Cursor;
  readonly length: number;
}

/** How long a file that has lost the name is kept open after its last data. */
const GRACE = 5000;
/** The same, for a matched name that nothing has taken since: it may never be used again. */
const VACANT_GRACE = 300_000;
const MOST_IN_GRACE = 8;
/** A new file can be unreadable for a moment, until it is given its owner and mode. */
const PATIENCE = 1000;
const MOST_ROUNDS = 4;

/** A followed name, and the files that have had it and may still have bytes to give. */
export class LogName implements SuccessionOwner {
  /** What events and notices call it. */
  readonly label: string;
  readonly past: Past;
  readonly succession: Succession;
  current: Cursor | undefined = undefined;
  /** A search could not be finished, so later files wait on disk. */
  isBehind = false;
  /** Nothing tells of its changes. */
  isUnwatched = false;
  /** It has been a plain file, so a link in its place would lead somewhere unintended. */
  private refusesLink = false;
  private refusal: { readonly at: number; isTold: boolean } | undefined = undefined;
  /** Why there was no file at the last look. */
  private obstacle: unknown = undefined;
  private searchedAt: number;
  private resolved: RawPath | undefined = undefined;
  private isLooking = false;

  constructor(
    private readonly owner: NameOwner,
    /** The path as it was given, or as it was found. */
    readonly given: RawPath,
    private readonly file: StampedFile,
    since: number,
  ) {
    this.label = spell(given);
    this.past = new Past(since);
    this.searchedAt = since;
    this.succession = new Succession(this, owner.peers, owner.settings.lines);
  }

  get path(): RawPath {
    return StampedFile.rawPath(this.file);
  }

  get place(): RawPath {
    if (this.resolved !== undefined) return this.resolved;
    const { path } = this;
    let last = path;
    const found = walk(path, true, (directory, name) => (last = childOf(directory.path, name)));
    return (this.resolved = found?.path ?? (tryStat(dirname(path)) ? last : path));
  }

  /** Whether something can happen that no hint would tell, such as a write to a rotated file. */
  get needsPolling(): boolean {
    if (this.isBehind || this.isUnwatched || this.refusal?.isTold === false) return true;
    return this.succession.cursors.some((cursor) => cursor !== this.current);
  }

  get saved(): SavedName {
    const { since, rotatedTo, done } = this.past;
    const unspent = this.succession.cursors.filter(
      ({ isGone, ahead }) => !isGone || ahead.length > 0,
    );
    return { path: this.path, since, rotatedTo, done, files: unspent.map(({ mark }) => mark) };
  }

  /** The first look, unless it resumes. Returns why there is no file, if there is none. */
  begin(startOf: (file: OpenFile) => number): PortError | undefined {
    if (hasChangedSince(dirname(this.place), this.past.since)) this.succession.takeStock();
    let file: OpenFile | undefined;
    try {
      file = this.openIfWanted(this.stat());
    } catch (error) {
      if (!isAboutFile(error)) throw error;
      this.isBehind = isOutOfDescriptors(error);
      return this.explain(error);
    }
    if (!file) return undefined;
    const cursor = (this.current = this.succession.admit(file));
    this.succession.accept();
    // Names that were given one by one each get their start, even if two lead to one file.
    cursor.isCopy &&= this.owner.settings.match !== undefined;
    cursor.seek(startOf(file), file.isCompressed ? undefined : this.owner.settings.lines);
    this.succession.measure();
    return undefined;
  }

  /**
   * Finds the files of a checkpoint. {@link lookFirst} must follow.
   * @param isArchive The name is one that rotation gives, so its file is not expected to grow.
   */
  resume({ since, rotatedTo, done, files }: SavedName, isArchive: boolean): void {
    Object.assign(this.past, { since, rotatedTo, done: [...done] });
    this.searchedAt = since;
    this.succession.restore(files, !isArchive);
    this.succession.locate();
  }

  /** The first look after a checkpoint. Returns as {@link begin}. */
  lookFirst(): PortError | undefined {
    this.look(true);
    return this.obstacle === undefined ? undefined : this.explain(this.obstacle);
  }

  /**
   * Opens whatever has taken the name, and whatever was missed. It never waits for the consumer.
   * @param isHinted Something happened to the name, so a file may have come and gone.
   */
  look(isHinted: boolean): void {
    if (this.isLooking) return;
    this.isLooking = true;
    try {
      for (let round = 0; round < MOST_ROUNDS; round++) {
        this.resolved = undefined;
        this.isBehind = !this.catchUp(isHinted);
        if (this.isBehind || this.succession.isSettled) return;
      }
      this.isBehind = true;
    } finally {
      this.isLooking = false;
    }
  }

  /** Each file is read no further than it was last measured, which keeps the files in order. */
  beginTurn(): void {
    for (const cursor of this.succession.cursors) cursor.limit = cursor.size;
  }

  get hasMore(): boolean {
    return this.succession.cursors.some(({ limit, size }) => limit < size);
  }

  /** Reads until there is something to deliver; `undefined` if the turn is over. */
  prepare(onReady: () => void): Portion | 'waiting' | undefined {
    const { cursors } = this.succession;
    for (let index = 0; index < cursors.length && !cursors[index].isSought;) {
      const cursor = cursors[index];
      const length = cursor.isCopy ? 0 : this.deliverable(cursor);
      if (length > 0) return { cursor, length };
      const { file } = cursor;
      if (!file || cursor.isCopy || cursor.end >= cursor.limit) {
        index++;
        continue;
      }
      const outcome = cursor.read(onReady);
      if (outcome === 'waiting') return outcome;
      if (file instanceof GzipFile) {
        this.checkInflation(cursor, file, outcome === 'changed');
      } else if (outcome === 'changed') {
        this.look(true);
        if (this.isBehind) break;
        this.beginTurn();
        index = 0;
      }
    }
    return undefined;
  }

  /** Closes the files that have been read and that no writer is likely to hold. Says if any were. */
  prune(): boolean {
    const { cursors } = this.succession;
    const newest = cursors.at(-1);
    const spent = cursors.filter((cursor, index) => {
      const { file, isCopy, offset } = cursor;
      if (cursor === this.current || cursor.isSought) return false;
      if (!isCopy && offset < cursor.size) return false;
      if (!file) return true;
      const { size, links } = file.measure();
      if (!isCopy && !file.isCompressed && size > offset && cursor.hole === 0) return false;
      if (index < cursors.length - MOST_IN_GRACE) return true;
      const quiet = performance.now() - cursor.activeAt;
      if (quiet < GRACE) return false;
      if (links === 0 || isCopy || cursor.twins.length > 0) return true;
      // A writer stays with a renamed file until it is told to reopen, however long that takes.
      if (cursor !== newest && !newest!.isBlank) return true;
      return !this.current && this.owner.settings.match !== undefined && quiet >= VACANT_GRACE;
    });
    for (const cursor of spent) this.succession.retire(cursor);
    return spent.length > 0;
  }

  close(): void {
    for (const cursor of this.succession.all) cursor.detach()?.close();
  }

  open(): OpenFile {
    const { path, refusesLink } = this;
    return this.owner.settings.match
      ? openRotated(path, !refusesLink)
      : new OpenFile(path, !refusesLink);
  }

  truncated(cursor: Cursor, fresh: Cursor): void {
    if (this.current === cursor) this.current = fresh;
    if (!cursor.isCopy) this.owner.notify({ kind: 'truncated', path: this.label });
  }

  lost(bytes: number): void {
    this.owner.fail(lossError(this.path, bytes), this);
  }

  ignores(file: OpenFile): boolean {
    const { ignore } = this.owner.settings;
    return (
      ignore !== undefined && Boolean(ignore(this.label, fs.fstatSync(file.fd, { bigint: true })))
    );
  }

  isCopyOfOther(file: OpenFile): boolean {
    this.owner.lookAtBases(this);
    return this.owner.isCopyOfOther(this, file);
  }

  /** Returns `false` if it has to be tried again later. */
  private catchUp(isHinted: boolean): boolean {
    const { succession } = this;
    const now = earliestStamp();
    if (!succession.locate()) return false;
    if (isHinted) succession.doubtBlank();
    const canOpen = this.followName();
    if (!succession.measure()) return false;
    if (this.current?.isCopy) succession.accept();
    const mayHaveMissed = this.current
      ? succession.newcomers.length > 0
      : succession.newcomers.length > 0 ||
        (isHinted && hasChangedSince(dirname(this.place), this.searchedAt));
    if (mayHaveMissed || this.isBehind) {
      this.owner.lookAtBases(this);
      if (!succession.complete()) return false;
      this.searchedAt = now;
      succession.measure();
    }
    if (this.current && (isHinted || !this.current.isBlank) && succession.isSettled)
      this.past.advance(now);
    return canOpen;
  }

  /** Finds the cursor of what has the name. Returns `false` if no descriptor was left for it. */
  private followName(): boolean {
    const { current: before, succession } = this;
    const { label: path } = this;
    this.current = this.obstacle = undefined;
    try {
      const stats = this.stat();
      const inode = inodeOf(stats);
      this.current = succession.all.find(({ file }) => file?.inode === inode);
      if (this.current && !before) this.refusesLink = tryLstat(this.path)?.isFile() === true;
      const file = this.current ? undefined : this.openIfWanted(stats);
      this.refusal = undefined;
      if (!file) return true;
      this.current = succession.admit(file);
      if (!this.current.isCopy) this.owner.notify({ kind: before ? 'replaced' : 'appeared', path });
    } catch (error) {
      if (!isAboutFile(error)) throw error;
      this.complain(error, before !== undefined);
      return !isOutOfDescriptors(error);
    } finally {
      if (before && before !== this.current) before.activeAt = performance.now();
    }
    return true;
  }

  private explain(cause: unknown): PortError {
    if (codeOf(cause) !== 'ENOENT') this.refusal = { at: 0, isTold: true };
    return readError(this.path, cause);
  }

  private complain(cause: unknown, hadFile: boolean): void {
    this.obstacle = cause;
    if (hadFile && !isOutOfDescriptors(cause)) {
      this.owner.notify({ kind: 'missing', path: this.label, error: readError(this.path, cause) });
    }
    const at = performance.now();
    this.refusal = codeOf(cause) === 'ENOENT' ? undefined : (this.refusal ?? { at, isTold: false });
    if (!this.refusal || this.refusal.isTold || at - this.refusal.at < PATIENCE) return;
    this.refusal.isTold = true;
    this.owner.fail(readError(this.path, cause), this);
  }

  private stat(): fs.BigIntStats {
    const stats = (this.refusesLink ? fs.lstatSync : fs.statSync)(toNative(this.path), {
      bigint: true,
    });
    if (stats.isSymbolicLink()) throw new Refusal('ELOOP', 'Replaced by a symbolic link');
    return stats;
  }

  private openIfWanted(stats: fs.BigIntStats): OpenFile | undefined {
    // Merely opening a FIFO or a device has its effects.
    checkRegular(stats);
    this.refusesLink ||= tryLstat(this.path)?.isFile() === true;
    const file = this.open();
    let isWanted = false;
    try {
      isWanted = !this.ignores(file);
    } finally {
      if (!isWanted) file.close();
    }
    return isWanted ? file : undefined;
  }

  private deliverable(cursor: Cursor): number {
    const { lines } = this.owner.settings;
    const { ahead } = cursor;
    if (!lines || ahead.length === 0) return ahead.length;
    return wholeLinesIn(ahead, lines) || (this.isDoneWith(cursor) ? ahead.length : 0);
  }

  /** Whether an unfinished line at its end is going to stay so. */
  private isDoneWith(cursor: Cursor): boolean {
    if (cursor === this.current || cursor.end < cursor.size)
      return cursor.end >= cursor.size && cursor.file!.isCompressed;
    if (cursor.isGone || cursor.isUnproven || performance.now() - cursor.activeAt >= GRACE)
      return true;
    const { cursors } = this.succession;
    return cursors
      .slice(cursors.indexOf(cursor) + 1)
      .some(({ isBlank, isCopy }) => !isBlank && !isCopy);
  }

  private checkInflation(cursor: Cursor, file: GzipFile, isAnother: boolean): void {
    const isCutShort = file.isDamaged && (isAnother || cursor.end >= cursor.size);
    if (isCutShort || isAnother) this.lost(0);
    if (isCutShort) cursor.size = cursor.limit = cursor.end;
    else if (isAnother) cursor.reset();
  }
}
