import { concat } from '../base/bytes.js';
import { U8_TEXTPREP_IGNORE_INVALID, U8_TEXTPREP_IGNORE_NULL } from '../base/constants.js';
import { findZero, validLength } from '../base/search.js';
import { decode, faultCode } from '../base/utf8.js';
import { convertAll } from './convert-all.js';
import type { Streaming } from './convert.js';
import type { Plan } from './plan.js';

const FIRST_PIECE = 256;
/** Searched for a zero at once, so that a short string in a large array stays cheap. */
const FIRST_SEARCH = 32 * 1024;
const LONGEST_CHARACTER = 4;
const UNFINISHED: Streaming = { moreToCome: true, longestSequence: Infinity };

/** One side of a comparison, which ends at a zero byte. It is converted only as far as the comparison looks. */
export class Operand {
  /** The start of the result, with bad bytes as they are. */
  output: Uint8Array;
  /** How many faults that start has. */
  invalid = 0;
  private read = 0;
  /** No zero byte comes before this offset. */
  private searched = 0;
  private pieceSize = FIRST_PIECE;

  constructor(
    private readonly plan: Plan,
    private input: Uint8Array,
  ) {
    this.output = this.convertPiece();
  }

  /** Converts more, unless the output is whole or holds a whole character at `at`. True if so. */
  extendPast(at: number): boolean {
    if (this.read === this.input.length || at + LONGEST_CHARACTER <= this.output.length) {
      return false;
    }
    this.output = concat([this.output, this.convertPiece()]);
    return true;
  }

  /** Looks at the whole input, however little of it has been converted. */
  firstFault(): 'EILSEQ' | 'EINVAL' | undefined {
    if (this.invalid === 0 && this.read === this.input.length) return undefined;
    const at = validLength(this.input);
    // Where the string ends matters only if there is a fault.
    if (at < this.input.length) this.endAtZeroBefore(at + LONGEST_CHARACTER);
    return at < this.input.length ? faultCode(decode(this.input, at)) : undefined;
  }

  private endAtZeroBefore(limit: number): void {
    const end = Math.min(limit, this.input.length);
    if (end <= this.searched) return;
    const zero = findZero(this.input, this.searched, end);
    if (zero >= 0) this.input = this.input.subarray(0, zero);
    this.searched = end;
  }

  private convertPiece(): Uint8Array {
    this.endAtZeroBefore(Math.max(FIRST_SEARCH, this.read + this.pieceSize));
    const { input, read } = this;
    const end = Math.min(input.length, read + this.pieceSize);
    const piece = end - read === input.length ? input : input.subarray(read, end);
    const flag = U8_TEXTPREP_IGNORE_NULL | U8_TEXTPREP_IGNORE_INVALID;
    const step = convertAll(this.plan, flag, piece, end < input.length ? UNFINISHED : undefined);
    this.read += step.read;
    this.invalid += step.invalid;
    // Growing pieces keep the copying, and the rereading of a long sequence, linear.
    this.pieceSize *= 4;
    return step.output;
  }
}
