import fs from 'node:fs';
import { dirname } from 'node:path';
import type { PortError } from '@ports/core';
import { codeOf } from '../disk/errors.js';
import { type RawPath, spell } from '../disk/raw-path.js';
import type { SavedName } from './checkpoint.js';
import type { Cursor, CursorsByInode } from './cursor.js';
import { isOutOfDescriptors, lossError, readError } from './errors.js';
import { earliestStamp, hasChangedSince, inodeOf } from './facts.js';
import type { LogPath } from './log-path.js';
import type { LogNotice } from './notice.js';
import type { OpenFile } from './open-file.js';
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
  /** Whether it only gets the files that rotation takes from another name. */
  isArchive(name: LogName): boolean;
  isCopyOfOther(name: LogName, file: OpenFile): boolean;
}

/** A new file can be unreadable for a moment, until it is given its owner and mode. */
const PATIENCE = 1000;
const MOST_ROUNDS = 4;

/** A followed name. Its looks keep the succession of its files up to date. */
export class LogName implements SuccessionOwner {
  /** What events and notices call it. */
  readonly label: string;
  readonly settings: Settings;
  readonly past: Past;
  readonly succession: Succession;
  current: Cursor | undefined = undefined;
  /** A search could not be finished, so later files wait on disk. */
  isBehind = false;
  /** Nothing tells of its changes. */
  isUnwatched = false;
  /** Why it has no file, since when, and whether that is still to be reported. */
  private obstacle: { readonly cause: unknown; readonly at: number; isNews: boolean } | undefined;
  private searchedAt: number;
  private isLooking = false;

  constructor(
    private readonly owner: NameOwner,
    /** The path as it was given, or as it was found. */
    readonly given: RawPath,
    readonly path: LogPath,
    since: number,
  ) {
    this.label = spell(given);
    this.settings = owner.settings;
    this.past = new Past(since);
    this.searchedAt = since;
    this.succession = new Succession(this, owner.peers, owner.settings.lines);
  }

  get cursors(): readonly Cursor[] {
    return this.succession.cursors;
  }

  /** Whether something can happen that no hint would tell, such as a write to a rotated file. */
  get needsPolling(): boolean {
    if (this.isBehind || this.isUnwatched || this.obstacle?.isNews) return true;
    return this.cursors.some((cursor) => cursor !== this.current);
  }

  get saved(): SavedName {
    const { since, rotatedTo, done } = this.past;
    const unspent = this.cursors.filter(({ isGone, ahead }) => !isGone || ahead.length > 0);
    return {
      path: this.path.absolute,
      since,
      rotatedTo,
      done,
      files: unspent.map(({ mark }) => mark),
    };
  }

  /** The first look, unless it resumes. */
  begin(startOf: (file: OpenFile) => number): void {
    const { succession, settings } = this;
    if (this.hasDirectoryChanged) succession.takeStock();
    this.followName();
    this.isBehind = isOutOfDescriptors(this.obstacle?.cause);
    const cursor = this.current;
    if (!cursor) return;
    succession.accept();
    // Names that were given one by one each get their start, even if two lead to one file.
    cursor.isCopy &&= settings.match !== undefined;
    cursor.seek(startOf(cursor.file!), cursor.file!.isCompressed ? undefined : settings.lines);
    succession.measure();
  }

  /** Finds the files of a checkpoint. A {@link look} must follow. */
  resume({ since, rotatedTo, done, files }: SavedName): void {
    Object.assign(this.past, { since, rotatedTo, done: [...done] });
    this.searchedAt = since;
    this.succession.restore(files, !this.owner.isArchive(this));
    this.succession.locate();
  }

  /** Why the last look found no file. It then counts as reported. */
  takeObstacle(): PortError | undefined {
    if (!this.obstacle) return undefined;
    this.obstacle.isNews = false;
    return readError(this.path.absolute, this.obstacle.cause);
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
        this.path.forgetPlace();
        this.isBehind = !this.catchUp(isHinted);
        if (this.isBehind || this.succession.isSettled) return;
      }
      this.isBehind = true;
    } finally {
      this.isLooking = false;
    }
  }

  close(): void {
    for (const cursor of this.succession.all) cursor.detach()?.close();
  }

  truncated(cursor: Cursor, fresh: Cursor): void {
    if (this.current === cursor) this.current = fresh;
    if (!cursor.isCopy) this.owner.notify({ kind: 'truncated', path: this.label });
  }

  lost(bytes: number): void {
    this.owner.fail(lossError(this.path.absolute, bytes), this);
  }

  ignores(file: OpenFile): boolean {
    let isIgnored = true;
    try {
      isIgnored = Boolean(
        this.settings.ignore?.(this.label, fs.fstatSync(file.fd, { bigint: true })),
      );
    } finally {
      if (isIgnored) file.close();
    }
    return isIgnored;
  }

  isCopyOfOther(file: OpenFile): boolean {
    this.owner.lookAtBases(this);
    return this.owner.isCopyOfOther(this, file);
  }

  private get hasDirectoryChanged(): boolean {
    return hasChangedSince(dirname(this.path.place), this.searchedAt);
  }

  /** Returns `false` if it has to be tried again later. */
  private catchUp(isHinted: boolean): boolean {
    const { succession, current: before } = this;
    const now = earliestStamp();
    if (!succession.locate()) return false;
    if (isHinted) succession.doubtBlank();
    this.tellOfChange(before, this.followName());
    if (!succession.measure()) return false;
    const mayHaveComeAndGone = !this.current && isHinted && this.hasDirectoryChanged;
    if (succession.newcomers.length > 0 || mayHaveComeAndGone || this.isBehind) {
      if (!this.recover()) return false;
      this.searchedAt = now;
    }
    const isProven = this.current !== undefined && (isHinted || !this.current.isBlank);
    if (isProven && succession.isSettled) this.past.advance(now);
    return !isOutOfDescriptors(this.obstacle?.cause);
  }

  /** Puts the newcomers in place, after the missed files unless those are another name's. */
  private recover(): boolean {
    const { owner, succession } = this;
    if (this.current?.isCopy || owner.isArchive(this)) {
      succession.accept();
      return true;
    }
    owner.lookAtBases(this);
    return succession.complete() && succession.measure();
  }

  /** Finds the cursor of what has the name. Returns whether that is a new one. */
  private followName(): boolean {
    const { succession, obstacle } = this;
    this.current = this.obstacle = undefined;
    let file: OpenFile;
    try {
      const inode = inodeOf(this.path.stat());
      this.current = succession.all.find((cursor) => cursor.file?.inode === inode);
      if (this.current) return false;
      file = this.path.open();
    } catch (cause) {
      const isSame = obstacle && codeOf(obstacle.cause) === codeOf(cause);
      this.obstacle = isSame
        ? obstacle
        : { cause, at: performance.now(), isNews: codeOf(cause) !== 'ENOENT' };
      return false;
    }
    if (this.ignores(file)) return false;
    this.current = succession.admit(file);
    return true;
  }

  private tellOfChange(before: Cursor | undefined, isNew: boolean): void {
    const { owner, label: path, obstacle, current } = this;
    if (before && before !== current) before.activeAt = performance.now();
    if (isNew && !current!.isCopy) owner.notify({ kind: before ? 'replaced' : 'appeared', path });
    if (!obstacle) return;
    if (before && !isOutOfDescriptors(obstacle.cause)) {
      owner.notify({ kind: 'missing', path, error: readError(this.path.absolute, obstacle.cause) });
    }
    if (obstacle.isNews && performance.now() - obstacle.at >= PATIENCE)
      owner.fail(this.takeObstacle()!, this);
  }
}
