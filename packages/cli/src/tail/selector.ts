import { MAX_LINE, type TailOptions } from './options.js';
import { findStart, skipLines } from './start.js';

const NOTHING = Buffer.alloc(0);
const LEAST_TRIMMED = 2 ** 20;

/** Picks what is printed of a feed: first its extent, and then all that follows. */
export class Selector {
  /** The bytes or lines that are still to be passed over. */
  private toSkip: number;
  /** The end of the input so far, while there is no telling which lines are the last. */
  private held: Buffer[] | undefined;
  private heldBytes = 0;
  private trimAt = LEAST_TRIMMED;
  private unfinished: Buffer = NOTHING;

  constructor(private readonly options: TailOptions) {
    const { fromStart, count } = options.extent;
    this.toSkip = fromStart ? Math.max(0, count - 1) : 0;
    this.held = fromStart ? undefined : [];
  }

  /** Returns what is to be printed now, as the others do. */
  push(chunk: Buffer): Buffer {
    if (!this.held) return this.toWholeLines(this.skip(chunk));
    this.held.push(chunk);
    this.heldBytes += chunk.length;
    if (this.heldBytes < this.trimAt) return NOTHING;
    this.held = [this.lastPart()];
    this.heldBytes = this.held[0].length;
    this.trimAt = Math.max(LEAST_TRIMMED, 2 * this.heldBytes);
    return NOTHING;
  }

  /** What has come so far counts as the whole input, and the rest as its growth. */
  release(): Buffer {
    const last = this.held ? this.lastPart() : NOTHING;
    this.held = undefined;
    return this.toWholeLines(last);
  }

  /** The line that the input ended in. */
  finish(): Buffer {
    return this.unfinished;
  }

  private lastPart(): Buffer {
    const { extent, delimiter } = this.options;
    const all = Buffer.concat(this.held!);
    const read = (position: number, length: number): Buffer =>
      all.subarray(position, position + length);
    return all.subarray(findStart(read, all.length, extent, delimiter));
  }

  private skip(chunk: Buffer): Buffer {
    const { extent, delimiter } = this.options;
    const [offset, left] =
      extent.unit === 'lines'
        ? skipLines(chunk, this.toSkip, delimiter)
        : [this.toSkip, Math.max(0, this.toSkip - chunk.length)];
    this.toSkip = left;
    return chunk.subarray(offset);
  }

  private toWholeLines(chunk: Buffer): Buffer {
    if (!this.options.wholeLines || chunk.length === 0) return chunk;
    const data = Buffer.concat([this.unfinished, chunk]);
    const whole = data.lastIndexOf(this.options.delimiter) + 1;
    const length = data.length - whole >= MAX_LINE ? data.length : whole;
    this.unfinished = data.subarray(length);
    return data.subarray(0, length);
  }
}
