import { copy } from '../base/bytes.js';

// The fast path reads and writes whole words, so it works between two buffers of its own: there it
// may run past an end, and take back what it wrote, without touching the caller's memory.

export const WINDOW_SIZE = 16 * 1024;
export const STAGE_SIZE = 64 * 1024;
/** Even at its worst growth, elevenfold, an input this short fills under half of the stage. */
export const SHORT_INPUT = 2048;
/** The fast path's widest step may run this far past the end of either buffer. */
const SLACK = 32;

const allocate = (size: number): Uint8Array => new Uint8Array(size + SLACK);

/** A copy of the part of the input that is in hand. */
export const window = /* @__PURE__ */ allocate(WINDOW_SIZE);
/** Output that has yet to be copied to the caller. */
export const stage = /* @__PURE__ */ allocate(STAGE_SIZE);

/** Where the fast path stands in the two buffers. */
export const cursor = {
  at: 0,
  staged: 0,
  /** The same positions at the start of the last sequence, which may be unfinished. */
  sequenceAt: 0,
  sequenceStaged: 0,
  /** The entry of the last character. */
  previous: 0,
};

export function loadWindow(input: Uint8Array, start: number, end: number): void {
  copy(input, start, end, window, 0);
  // A byte that is never UTF-8 stops the fast path, which therefore needs no test for the end.
  window[end - start] = 0xff;
}

/** Making a view costs more than converting a file name, so the short ones are kept. */
const shortViews = /* @__PURE__ */ new Array<Uint8Array | undefined>(256);

/** The first `length` bytes of the stage. */
export function stagedBytes(length: number): Uint8Array {
  if (length >= shortViews.length) return stage.subarray(0, length);
  return (shortViews[length] ??= stage.subarray(0, length));
}
