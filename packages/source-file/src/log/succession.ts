import { isCopyOf, isEarlyCopy } from './copies.js';
import { Cursor, type CursorsByInode } from './cursor.js';
import { inodeOf } from './facts.js';
import { findCopy, findOriginal, findTransplant, type Seeker } from './find-marked.js';
import { findMissed, findRecent, type Newcomer } from './find-missed.js';
import { GzipFile } from './gzip-file.js';
import type { Lines } from './lines.js';
import { Entry, persevere } from './listing.js';
import {
  hasIdentity,
  hasStampOf,
  isAccountedFor,
  type Mark,
  markOf,
  resembles,
  SAMPLE,
} from './mark.js';
import { isCompressedName } from './naming.js';
import type { OpenFile } from './open-file.js';
import { examine, openEntry } from './surroundings.js';

/** What a succession needs from its name. */
export interface SuccessionOwner extends Seeker {
  /** The file that has the name. */
  readonly current: Cursor | undefined;
  /** The cursor's file was emptied, and `fresh` reads what has been written to it since. */
  truncated(cursor: Cursor, fresh: Cursor): void;
  /** @param bytes 0 if there is no telling whether any were. */
  lost(bytes: number): void;
  /** Whether the user wants the file left alone, in which case it has been closed. */
  ignores(file: OpenFile): boolean;
  /** Whether the file is a copy of one that is read under another name. */
  isCopyOfOther(file: OpenFile): boolean;
}

/** The files that have had one name, in the order in which they had it. */
export class Succession {
  /** Oldest first. */
  readonly cursors: Cursor[] = [];
  /** Files that are open, but before which others may have to be put. */
  readonly newcomers: Newcomer[] = [];
  /** The newest file of a checkpoint, which is likely to have grown since. */
  private interrupted: Cursor | undefined = undefined;
  /** That one was empty and is gone, so only a missed file can show that nothing was lost. */
  private isOwedFile = false;

  constructor(
    private readonly owner: SuccessionOwner,
    private readonly peers: CursorsByInode,
    private readonly lines: Lines | undefined,
  ) {}

  get all(): Cursor[] {
    return [...this.cursors, ...this.newcomers.map(({ cursor }) => cursor)];
  }

  get isSettled(): boolean {
    return this.newcomers.length === 0 && !this.cursors.some(({ isSought }) => isSought);
  }

  restore(marks: readonly Mark[], mayHaveGrown: boolean): void {
    this.cursors.push(...marks.map((mark) => new Cursor(this.peers).restore(mark)));
    if (mayHaveGrown) this.interrupted = this.cursors.at(-1);
  }

  /** Notes the rotated files that are there at the start, so that none is taken for a missed one. */
  takeStock(): void {
    persevere(() => {
      this.owner.past.done = findRecent(this.owner).flatMap(
        (entry) => examine(entry, (file) => markOf(file, false)) ?? [],
      );
    });
  }

  /** Takes in the file that has got the name. */
  admit(file: OpenFile): Cursor {
    const { size } = file.facts;
    // Asked first, because it may find that this file is another name's.
    const isCopy = this.peers.has(file.inode) || this.owner.isCopyOfOther(file);
    const cursor = new Cursor(this.peers).attach(file);
    cursor.isCopy = isCopy || cursor.twins.length > 0;
    cursor.measure();
    if (!cursor.isCopy && file.facts.size !== size) {
      // The answer was about fewer bytes, as of a copy that had only just been begun.
      cursor.isCopy = true;
      cursor.isCopy = this.isReadElsewhere(cursor);
    }
    const isEarlier = (mark: Mark): boolean =>
      !mark.isCopy && hasIdentity(mark, file.facts) && resembles(mark, file);
    const earlier = this.owner.past.done.findLast(isEarlier);
    if (earlier) cursor.seek(Math.min(earlier.offset, cursor.size));
    this.newcomers.push({ cursor, began: file.facts.began });
    return cursor;
  }

  /** An empty file may have been written, copied and emptied unseen: those copies go before it. */
  doubtBlank(): void {
    const last = this.cursors.at(-1);
    if (!last?.file || !last.isBlank || last.isCopy || last.isUnproven) return;
    this.newcomers.unshift({ cursor: this.cursors.pop()!, began: last.file.facts.began });
  }

  /**
   * Measures every file, newest first: a writer that has moved on to one is done with those before
   * it, so their sizes are final. Returns as {@link locate}.
   */
  measure(): boolean {
    const doubtful: Cursor[] = [];
    for (const cursor of this.all.reverse()) {
      if (!cursor.file) continue;
      const { isBlank, isCopy, size } = cursor;
      let verdict = cursor.measure();
      if (typeof verdict === 'number' && !this.wasCopied(cursor.mark, verdict)) {
        cursor.amend(verdict, this.lines);
        verdict = cursor.measure();
      }
      if (verdict !== 'intact') this.restart(cursor);
      else if ((isBlank || isCopy) && cursor.size !== size) doubtful.push(cursor);
    }
    // One of them may be the copy that a truncated file is about to go on in.
    for (const cursor of doubtful) cursor.isCopy = true;
    const isLocated = this.locate();
    for (const cursor of doubtful) this.judge(cursor);
    return isLocated;
  }

  /** Finds the files that are sought. Returns `false` if that has to be tried again later. */
  locate(): boolean {
    const next = (): Cursor | undefined => this.all.find(({ isSought }) => isSought);
    return persevere(() => {
      for (let cursor = next(); cursor; cursor = next()) this.seek(cursor);
    });
  }

  /** Puts the newcomers in place, after any files that were missed. Returns as {@link locate}. */
  complete(): boolean {
    return persevere(() => {
      const previous = this.cursors.findLast(({ file, isCopy }) => file && !isCopy)?.file;
      for (const found of findMissed(this.owner, this.peers, previous, this.newcomers)) {
        if (found instanceof Entry) this.consider(found);
        else this.append(this.newcomers.splice(this.newcomers.indexOf(found), 1)[0].cursor);
      }
      if (this.isOwedFile) this.owner.lost(0);
      this.isOwedFile = false;
    });
  }

  /** Puts the newcomers in place with no search. */
  accept(): void {
    this.cursors.push(...this.newcomers.splice(0).map(({ cursor }) => cursor));
  }

  /** Closes a file that has been read. Another name that leads to it goes on from there. */
  retire(cursor: Cursor): void {
    this.cursors.splice(this.cursors.indexOf(cursor), 1);
    if (cursor.file) this.owner.past.done.push(cursor.mark);
    const { twins } = cursor;
    if (!cursor.isCopy && twins.length > 0 && twins.every(({ isCopy }) => isCopy)) {
      twins[0].restore(cursor.mark);
    }
    cursor.detach()?.close();
  }

  /** Whether all that the file holds is, or was, in one of these files too. */
  includes(file: OpenFile): boolean {
    const { past, current } = this.owner;
    if (past.done.some((mark) => isAccountedFor(mark, file))) return true;
    return this.all.some((cursor) => isCopyOf(file, cursor, cursor === current));
  }

  /** A file is held back while it is a copy, and read from its start if it turns out to be none. */
  private judge(cursor: Cursor): void {
    cursor.isCopy =
      this.isReadElsewhere(cursor) ||
      (cursor !== this.owner.current && this.includes(cursor.file!));
  }

  private isReadElsewhere(cursor: Cursor): boolean {
    return this.owner.isCopyOfOther(cursor.file!) || cursor.twins.some(({ isCopy }) => !isCopy);
  }

  private restart(cursor: Cursor): void {
    const fresh = new Cursor(this.peers);
    fresh.hole = cursor.size;
    fresh.attach(cursor.detach()!).measure();
    if (cursor.isCopy) this.judge(fresh);
    cursor.isGone = cursor.isCopy;
    // If the cursor has no place yet, it keeps waiting for one: missed files may be older still.
    const next = this.newcomers.findIndex((newcomer) => newcomer.cursor === cursor) + 1;
    this.newcomers.splice(next, 0, { cursor: fresh, began: fresh.file!.facts.modified });
    this.owner.truncated(cursor, fresh);
  }

  /** In a short file, a new ending looks just like new lines after the same banner. */
  private wasCopied(mark: Mark, changed: number): boolean {
    if (changed > mark.head.position + SAMPLE) return false;
    let copy: OpenFile | undefined;
    persevere(() => (copy = findCopy(mark, this.owner, this.peers)));
    const isCopied = copy !== undefined && copy.length > changed;
    copy?.close();
    return isCopied;
  }

  private seek(cursor: Cursor): void {
    const { owner } = this;
    const { mark, isRestored } = cursor;
    const original = isRestored ? findOriginal(mark, owner) : undefined;
    let found = original ?? findCopy(mark, owner, this.peers);
    if (isRestored) found ??= findTransplant(mark, owner);
    if (found && owner.ignores(found)) cursor.isGone = cursor.isCopy = true;
    else if (original) this.goOnInOriginal(cursor, original);
    else this.goOnInCopy(cursor, found);
  }

  private goOnInOriginal(cursor: Cursor, original: OpenFile): void {
    cursor.attach(original);
    // One that has to be judged is measured when all are found.
    const isSure = !cursor.isBlank && !cursor.isCopy;
    if (isSure && cursor.measure() === 'truncated') this.restart(cursor);
    else if (cursor === this.interrupted) this.interrupted = undefined;
  }

  private goOnInCopy(cursor: Cursor, copy: OpenFile | undefined): void {
    const { mark } = cursor;
    // gzip records a length only below this.
    const length = copy?.isCompressed && mark.size >= 2 ** 32 ? Infinity : (copy?.length ?? 0);
    if (!mark.isCopy) this.reckon(cursor, copy && length);
    if (cursor === this.interrupted) this.interrupted = undefined;
    if (copy && length >= cursor.end) {
      cursor.isUnproven = true;
      cursor.moveTo(copy).measure();
      return;
    }
    // The copy, if there is one, lacks what was written just before the truncation.
    cursor.isGone = true;
    cursor.size = cursor.end;
    if (copy) this.owner.past.done.push(markOf(copy, false));
    copy?.close();
  }

  /** Reports what is lost of a file of which the first `length` bytes were found, or nothing. */
  private reckon(cursor: Cursor, length: number | undefined): void {
    const missing = cursor.mark.size - Math.max(length ?? 0, cursor.end);
    if (missing > 0) {
      this.owner.lost(missing);
    } else if (length === undefined && cursor === this.interrupted) {
      if (cursor.isBlank) this.isOwedFile = true;
      else this.owner.lost(0);
    }
  }

  /** Takes in a file that may have been missed, unless it is known or a copy. */
  private consider(entry: Entry): void {
    const facts = entry.facts!;
    // It was listed under two names.
    if (this.peers.has(inodeOf(facts))) return;
    const file = openEntry(entry);
    if (!file) return this.owner.lost(facts.size);
    const { done } = this.owner.past;
    if (done.some((mark) => isAccountedFor(mark, file))) return file.close();
    if (this.owner.ignores(file)) return;

    const isOpaque = isCompressedName(entry.name) && !file.isCompressed;
    if (isOpaque) {
      // A compressor keeps the stamp, which is all that can be compared.
      const rotated = this.all.filter((cursor) => cursor !== this.owner.current);
      const marks = [...done, ...rotated.map(({ mark }) => mark)];
      if (!marks.some((mark) => hasStampOf(mark, facts))) this.owner.lost(0);
    }
    const isUseless = isOpaque || (file instanceof GzipFile && !file.isGzip);
    if (isUseless || this.includes(file) || this.owner.isCopyOfOther(file)) {
      done.push(markOf(file, true));
      return file.close();
    }
    this.isOwedFile = false;
    const last = this.cursors.at(-1);
    if (last?.file && last.isUnproven && isEarlyCopy(last.file, file, this.all)) {
      done.push(markOf(last.file, true));
      last.moveTo(file).measure();
    } else {
      const cursor = new Cursor(this.peers).attach(file);
      cursor.isUnproven = true;
      this.append(cursor);
    }
  }

  private append(cursor: Cursor): void {
    const last = this.cursors.at(-1);
    const lengths = this.cursors.map(({ mark }) => mark.size || mark.hole);
    const hole = lengths.findLast((length) => length > 0) ?? this.newcomers[0]?.cursor.hole;
    if (hole && (cursor.isUnproven || last?.isUnproven)) cursor.expectHole(hole);
    this.cursors.push(cursor);
    if (cursor.isBlank) cursor.measure();
  }
}
