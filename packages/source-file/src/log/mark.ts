// Knowing a file by its content: by its first bytes, and those just before a position.
import { createHash } from 'node:crypto';
import { type Identity, isSameFile } from '../disk/snapshot.js';
import { NOTHING, type OpenFile } from './open-file.js';

/** The most bytes in a sample. Version 1 of the checkpoint depends on it. */
export const SAMPLE = 4096;

/** Checkpoints round stamps, and so may a compressor that puts one back. */
export const ROUNDING = 2;

export function digestOf(data: Buffer | string): string {
  return createHash('sha256').update(data).digest('hex').slice(0, 32);
}

/** Some bytes of a file. One that comes from a checkpoint has only their digest. */
export class Sample {
  private constructor(
    readonly position: number,
    readonly length: number,
    readonly bytes: Buffer | undefined,
    private knownDigest?: string,
  ) {}

  static of(position: number, bytes: Buffer = NOTHING): Sample {
    return new Sample(position, bytes.length, bytes);
  }

  static digested(position: number, length: number, digest: string): Sample {
    return length === 0 ? Sample.of(position) : new Sample(position, length, undefined, digest);
  }

  get digest(): string {
    return (this.knownDigest ??= digestOf(this.bytes!));
  }

  /** Whether `found`, which was read at the sample's position, begins with it. */
  begins(found: Buffer): boolean {
    if (found.length < this.length) return false;
    const part = found.subarray(0, this.length);
    return this.bytes ? this.bytes.equals(part) : digestOf(part) === this.digest;
  }

  /** Whether the two are the same as far as both go; `undefined` if there is no telling. */
  agrees(found: Buffer): boolean | undefined {
    if (found.length === 0 || this.length === 0) return undefined;
    if (found.length >= this.length) return this.begins(found);
    return this.bytes?.subarray(0, found.length).equals(found);
  }

  agreesWith(file: OpenFile): boolean | undefined {
    return this.agrees(file.peek(this.position, this.length));
  }
}

/** All that is needed to find a file again, and to go on reading it. */
export interface Mark extends Pick<Identity, 'ino' | 'birth'> {
  readonly modified: number;
  /** As last seen. */
  readonly size: number;
  /** Its first bytes, after any hole. Empty while it has none. */
  readonly head: Sample;
  /** The bytes just before {@link offset}. */
  readonly tail: Sample;
  /** The first byte that has not been taken. */
  readonly offset: number;
  /** The length of the hole that it may turn out to begin with. */
  readonly hole: number;
  /** Its bytes are delivered from another file, or under another name. */
  readonly isCopy: boolean;
}

/** Empty if those bytes cannot be had at once. */
export function sampleBefore(file: OpenFile, offset: number, start = 0): Sample {
  const position = Math.max(start, offset - SAMPLE);
  const bytes = file.peek(position, offset - position);
  return position + bytes.length === offset ? Sample.of(position, bytes) : Sample.of(offset);
}

/** A mark at the end of a file that is not going to be read. */
export function markOf(file: OpenFile, isCopy: boolean): Mark {
  const { ino, birth, modified } = file.facts;
  const size = file.length;
  const head = Sample.of(0, file.peek(0, SAMPLE));
  const tail = sampleBefore(file, size);
  return { ino, birth, modified, size, head, tail, offset: size, hole: 0, isCopy };
}

/** Device numbers are left out, since they change from one boot to the next. */
export function hasIdentity(mark: Mark, file: Identity): boolean {
  return isSameFile({ dev: file.dev, ino: mark.ino, birth: mark.birth }, file);
}

export function hasStampOf(mark: Mark, { modified }: Pick<Mark, 'modified'>): boolean {
  return Math.abs(mark.modified - modified) <= ROUNDING;
}

/** Whether the file has the marked one's contents, as far as both go. */
export function resembles(mark: Mark, file: OpenFile): boolean {
  return mark.head.agreesWith(file) === true && mark.tail.agreesWith(file) !== false;
}

/** Whether the file is the marked one, or a whole copy of it. */
export function isAccountedFor(mark: Mark, file: OpenFile): boolean {
  if (!hasIdentity(mark, file.facts)) return file.length === mark.size && resembles(mark, file);
  return mark.head.length === 0 ? file.length === 0 : resembles(mark, file);
}

/** Whether `whole` begins with all of `part`, judged by the two ends of that. */
export function isPrefix(part: OpenFile, whole: OpenFile): boolean {
  if (part.length > whole.length) return false;
  const { head, tail } = markOf(part, true);
  // The far end of a compressed file is out of reach, so its length has to do.
  return (
    head.agreesWith(whole) === true && (tail.agreesWith(whole) ?? part.length === whole.length)
  );
}
