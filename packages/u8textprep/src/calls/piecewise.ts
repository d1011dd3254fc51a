import { convertAll } from '../engine/convert-all.js';
import { badText, notUtf8 } from '../base/errors.js';
import type { Settings } from './options.js';

/** The most input bytes that one sequence, such as a letter with its marks, may take. */
export const MAX_SEQUENCE_BYTES = 65_536;

/** An unfinished sequence may be followed by this much of an unfinished character. */
const LONGEST_FRAGMENT = 3;
/** No real text has a sequence this long. */
const LONG_SEQUENCE = 256;

/** Receives a part of the result, with the input that it came from. */
export type Emit = (output: Uint8Array, input: Uint8Array) => void;

/**
 * Converts text that arrives in pieces, holding back only the sequence that the next piece could
 * extend. Everything before a fault is emitted, and then the fault is thrown.
 */
export class PiecewiseConverter {
  private held: Uint8Array = new Uint8Array(2 * LONG_SEQUENCE);
  private heldLength = 0;
  /** What was held after the last attempt to convert. */
  private unfinished = 0;
  private offset = 0;

  constructor(
    private readonly settings: Settings,
    private readonly emit: Emit,
  ) {}

  /** The input bytes that have been converted, and those that wait for the next piece. */
  get progress(): { converted: number; held: number } {
    return { converted: this.offset, held: this.heldLength };
  }

  /** Keeps no reference to the piece. */
  write(piece: Uint8Array): void {
    if (this.heldLength === 0) return this.convert(piece, true);
    this.hold(piece);
    // Rereading a long sequence for each small piece would be quadratic. ASCII always ends it.
    const worthTrying =
      this.unfinished < LONG_SEQUENCE ||
      this.heldLength >= 2 * this.unfinished ||
      piece.some((byte) => byte < 0x80);
    if (worthTrying) this.convert(this.held.subarray(0, this.heldLength), true);
  }

  end(): void {
    this.convert(this.held.subarray(0, this.heldLength), false);
  }

  private hold(piece: Uint8Array): void {
    const needed = this.heldLength + piece.length;
    if (needed > this.held.length) {
      const larger = new Uint8Array(needed + this.heldLength);
      larger.set(this.held.subarray(0, this.heldLength));
      this.held = larger;
    }
    this.held.set(piece, this.heldLength);
    this.heldLength = needed;
  }

  private convert(input: Uint8Array, moreToCome: boolean): void {
    const { plan, flag } = this.settings;
    const streaming = { moreToCome, longestSequence: MAX_SEQUENCE_BYTES };
    const { output, read, error } = convertAll(plan, flag, input, streaming);
    if (read > 0) this.emit(output, input.subarray(0, read));
    this.offset += read;
    if (error) throw notUtf8(input.subarray(read), this.offset);

    this.unfinished = input.length - read;
    if (this.unfinished > (moreToCome ? MAX_SEQUENCE_BYTES + LONGEST_FRAGMENT : 0)) {
      throw badText(
        'E2BIG',
        this.offset,
        `the character at byte offset ${this.offset} and its combining marks take more than the ` +
          `stream's limit of ${MAX_SEQUENCE_BYTES} bytes; textprep() has no limit`,
      );
    }
    this.heldLength = 0;
    this.hold(input.subarray(read));
  }
}
