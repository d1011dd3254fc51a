import { afterHole } from './hole.js';
import { type Lines, startOfLine } from './lines.js';
import { type Mark, SAMPLE, Sample, sampleBefore } from './mark.js';
import { NOTHING, type OpenFile } from './open-file.js';

/** The cursors of one follower, by the inode that each has open. */
export type CursorsByInode = Map<string, Cursor[]>;

/** What became of the bytes that a cursor has seen. A number is the first that was changed. */
export type Verdict = 'intact' | 'truncated' | number;

/** A change counts as a new ending, and not as a new file, if this much before it is the same. */
const LEAST_KEPT = 64;
const KEPT_PER_CHANGED = 4;

/** The reading position in one of the files that a log has consisted of. */
export class Cursor {
  /** `undefined` while it is being sought, or once it is gone. */
  file: OpenFile | undefined = undefined;
  /** The first byte that has not been taken. */
  offset = 0;
  /** What has been read from there on. */
  ahead: Buffer = NOTHING;
  /** As last measured. A compressed file's is `Infinity` until its end has been read. */
  size = 0;
  /** How far this turn reads. */
  limit = 0;
  /** See {@link Mark}. */
  hole = 0;
  isCopy = false;
  /** Its file was never seen under the name, and so may be a copy of another. */
  isUnproven = false;
  /** It comes from a checkpoint and has had no file yet. */
  isRestored = false;
  /** Its file was not found. What it had read is all that is left. */
  isGone = false;
  /** When it last had the name or grew, on the monotonic clock. */
  activeAt = performance.now();
  private head = Sample.of(0);
  private tail = Sample.of(0);
  private stamps = { ino: 0n, birth: 0n, modified: 0 };

  constructor(private readonly peers: CursorsByInode) {}

  /** Takes up the position of a checkpoint, or of a twin. */
  restore(mark: Mark): this {
    ({ offset: this.offset, size: this.size, hole: this.hole, isCopy: this.isCopy } = mark);
    ({ head: this.head, tail: this.tail } = mark);
    this.stamps = mark;
    this.isRestored = !this.file;
    return this;
  }

  get mark(): Mark {
    const { head, tail, offset, hole, isCopy } = this;
    const { ino, birth, modified } = this.stamps;
    const size = this.size === Infinity ? this.file!.length : this.size;
    return { ino, birth, modified, size: Math.max(size, offset), head, tail, offset, hole, isCopy };
  }

  /** The first byte that has not been read. */
  get end(): number {
    return this.offset + this.ahead.length;
  }

  /** No byte of it has been seen, so nothing would show that it was written and emptied again. */
  get isBlank(): boolean {
    return this.head.length === 0;
  }

  get isSought(): boolean {
    return !this.file && !this.isGone;
  }

  /** The other cursors on the same file. */
  get twins(): Cursor[] {
    return (this.file ? this.peers.get(this.file.inode)! : []).filter((twin) => twin !== this);
  }

  /** Goes on in this file, which has the same contents as any before it, as far as both go. */
  attach(file: OpenFile): this {
    this.detach()?.close();
    this.file = file;
    this.isRestored = false;
    this.peers.set(file.inode, [...(this.peers.get(file.inode) ?? []), this]);
    if (file.isCompressed) this.size = Infinity;
    return this;
  }

  /** As {@link attach}, for a copy that may end before what was seen of its original. */
  moveTo(copy: OpenFile): this {
    this.attach(copy);
    if (copy.isCompressed) return this;
    this.forgetFrom(copy.length);
    this.size = this.end;
    return this;
  }

  /** Gives up the file, which stays open. */
  detach(): OpenFile | undefined {
    const { file, twins } = this;
    if (!file) return undefined;
    this.size = this.mark.size;
    this.file = undefined;
    if (twins.length > 0) this.peers.set(file.inode, twins);
    else this.peers.delete(file.inode);
    return file;
  }

  /** @param lines Go back to the start of the line. */
  seek(offset: number, lines?: Lines): void {
    const start = this.head.position;
    this.offset = Math.max(start, lines ? startOfLine(this.file!, offset, lines) : offset);
    this.ahead = NOTHING;
    this.tail = sampleBefore(this.file!, this.offset, start);
  }

  /** Starts a file again that has turned out not to be the one that it was taken for. */
  reset(): void {
    this.head = Sample.of(0);
    this.seek(0);
    this.measure();
  }

  beginsLike(file: OpenFile): boolean {
    return this.head.agreesWith(file) === true;
  }

  /** Forgets what it has seen, none of which has been taken, in case that was a hole. */
  expectHole(length: number): void {
    if (this.head.position > 0 || (!this.isBlank && this.head.bytes?.[0] !== 0)) return;
    this.hole = length;
    if (!this.file!.isCompressed) this.size = 0;
    this.head = Sample.of(0);
  }

  /** Takes in the file's growth, unless it finds that what it had seen has changed. */
  measure(): Verdict {
    const file = this.file!;
    const facts = file.measure();
    if (this.isBlank || file.isCompressed) this.stamps = facts;
    if (file.isCompressed && !this.isBlank && this.head.bytes) return this.skipIfRead();
    if (this.hole > 0 && !this.skipHole()) return 'intact';
    const size = file.isCompressed ? Infinity : facts.size;
    // One that was taken for empty may only have been begun.
    if (file.isCompressed && this.isBlank) this.size = size;
    // Read before the check, so that it cannot come from after a truncation that the check missed.
    const start = this.head.position;
    const head = file.peek(start, Math.max(0, Math.min(SAMPLE, size - start)));
    if (!file.isCompressed) {
      const verdict = size < this.size ? 'truncated' : this.check(head);
      if (verdict !== 'intact') return verdict;
      if (size > this.size) this.activeAt = performance.now();
      this.size = size;
      if (!this.tail.bytes) this.seek(this.offset);
    }
    if (head.length >= this.head.length) this.head = Sample.of(start, head);
    this.stamps = facts;
    return file.isCompressed ? this.skipIfRead() : 'intact';
  }

  /** Goes back to the first byte that was changed. */
  amend(changed: number, lines: Lines | undefined): void {
    this.forgetFrom(changed);
    this.seek(Math.min(changed, this.offset), changed < this.offset ? lines : undefined);
  }

  /** Reads on, towards the limit. `'changed'` asks for {@link measure}. */
  read(chunk: number, onReady: () => void): 'read' | 'waiting' | 'changed' {
    const { tail, ahead, head } = this;
    const file = this.file!;
    const known = tail.length + ahead.length;
    // Each read begins with what is known, so that no truncation can fall between check and read.
    const wanted = known + Math.min(this.limit - this.end, Math.max(chunk, ahead.length));
    const data = file.read(tail.position, wanted, onReady);
    if (!data) return 'waiting';
    const isSame =
      tail.begins(data) &&
      ahead.equals(data.subarray(tail.length, known)) &&
      (tail.position > head.position || head.agrees(data) !== false);
    if (!isSame) return 'changed';
    if (data.length < wanted) {
      if (!file.isCompressed && file.measure().size < this.size) return 'changed';
      // Under /sys, too, a size says nothing.
      this.size = this.limit = tail.position + data.length;
    }
    if (!tail.bytes)
      this.tail = Sample.of(tail.position, Buffer.from(data.subarray(0, tail.length)));
    this.ahead = data.subarray(tail.length);
    return 'read';
  }

  /** Hands out the first bytes of what has been read. */
  take(length: number): Buffer {
    const data = this.ahead.subarray(0, length);
    const rest = this.ahead.subarray(length);
    // Copies, so that the consumer may do as it likes with its data, and a chunk can be freed.
    this.ahead = rest.length < SAMPLE ? Buffer.from(rest) : rest;
    const tail = Buffer.concat([
      length < SAMPLE ? this.tail.bytes!.subarray(length - SAMPLE) : NOTHING,
      data.subarray(-SAMPLE),
    ]);
    this.offset += length;
    this.tail = Sample.of(this.offset - tail.length, tail);
    return data;
  }

  /** A compressed file never changes, and need not be inflated to find that nothing is left. */
  private skipIfRead(): Verdict {
    if (this.file!.length === this.offset && (this.offset > 0 || this.isBlank))
      this.size = this.offset;
    return 'intact';
  }

  private skipHole(): boolean {
    const start = afterHole(this.file!, this.hole);
    if (start === undefined) return false;
    this.hole = 0;
    this.offset = start;
    this.size = Math.max(this.size, start);
    this.head = this.tail = Sample.of(start);
    return true;
  }

  private forgetFrom(position: number): void {
    const { bytes, position: start } = this.head;
    if (bytes) this.head = Sample.of(start, bytes.subarray(0, position - start));
  }

  private check(headNow: Buffer): Verdict {
    const { head, tail, ahead } = this;
    const file = this.file!;
    if (!head.bytes || !tail.bytes) {
      const isSame = head.begins(headNow) && tail.begins(file.peek(tail.position, tail.length));
      return isSame ? 'intact' : 'truncated';
    }
    const isInHead = this.end < head.position + head.length;
    const position = isInHead ? head.position : tail.position;
    const known = isInHead ? head.bytes : Buffer.concat([tail.bytes, ahead]);
    const found = isInHead ? headNow : file.peek(position, known.length);
    if (known.equals(found.subarray(0, known.length))) return 'intact';
    const kept = known.findIndex((byte, index) => byte !== found[index]);
    const isEnding = kept >= LEAST_KEPT && kept >= KEPT_PER_CHANGED * (known.length - kept);
    return isEnding ? position + kept : 'truncated';
  }
}
