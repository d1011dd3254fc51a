import { Entry } from './entry.js';
import type { Plan } from './plan.js';
import { stage, stagedBytes } from './workspace.js';

/** Above this many bytes, the window's wider steps make up for the cost of loading it. */
export const LONGEST_NAME = 64;

type ConvertName = (plan: Plan, input: Uint8Array) => Uint8Array | undefined;

// A closure, for the reason that the scanners have one.
function createConverter(): ConvertName {
  const target = new DataView(stage.buffer);

  /** From the little-endian word of a character's bytes. Wrong bytes give one that has no entry. */
  const pointOfTwo = (word: number): number => {
    const point = ((word & 0x1f) << 6) | ((word >> 8) & 0x3f);
    return (word & 0xc0e0) === 0x80c0 && point >= 0x80 ? point : 0xd800;
  };
  const pointOfThree = (word: number): number => {
    const point = ((word & 0xf) << 12) | ((word >> 2) & 0xfc0) | ((word >> 16) & 0x3f);
    return (word & 0xc0c0f0) === 0x8080e0 && point >= 0x800 ? point : 0xd800;
  };

  const staysWhole = ({ entries }: Plan, input: Uint8Array): boolean => {
    let { length } = input;
    // Most names end in an extension, which is passed without a branch for each byte.
    if (
      length >= 4 &&
      (input[length - 1] | input[length - 2] | input[length - 3] | input[length - 4]) < 0x80
    ) {
      length -= 4;
    }
    for (let at = 0; at < length;) {
      const first = input[at];
      if (first < 0x80) {
        at = (at + 1) | 0;
        continue;
      }
      let point: number;
      if (first < 0xe0) {
        if (at + 2 > length) return false;
        point = pointOfTwo(first | (input[(at + 1) | 0] << 8));
        at = (at + 2) | 0;
      } else {
        if (at + 3 > length) return false;
        point = pointOfThree(first | (input[(at + 1) | 0] << 8) | (input[(at + 2) | 0] << 16));
        at = (at + 3) | 0;
      }
      if ((entries[point] & Entry.Plain) !== (Entry.Plain as number)) return false;
    }
    return true;
  };

  const convert: ConvertName = (plan, input) => {
    const { entries, records } = plan;
    const { length } = input;
    const from = plan.asciiFrom & 0xff;
    const past = plan.asciiPast & 0xff;
    let staged = 0;
    for (let at = 0; at < length;) {
      let word = input[at];
      if (word < 0x80) {
        target.setUint8(staged, word ^ ((((word + from) ^ (word + past)) & 0x80) >> 2));
        staged = (staged + 1) | 0;
        at = (at + 1) | 0;
        continue;
      }

      let point: number;
      let width: number;
      if (word < 0xe0) {
        if (at + 2 > length) return undefined;
        word |= input[(at + 1) | 0] << 8;
        point = pointOfTwo(word);
        width = 2;
      } else {
        if (at + 3 > length) return undefined;
        word |= (input[(at + 1) | 0] << 8) | (input[(at + 2) | 0] << 16);
        point = pointOfThree(word);
        width = 3;
      }
      at = (at + width) | 0;

      const entry: Entry = entries[point];
      if (entry === Entry.Plain) {
        target.setInt32(staged, word, true);
        staged = (staged + width) | 0;
        continue;
      }
      const size = (entry >> Entry.SizeShift) & Entry.SizeMask;
      if ((entry & Entry.Opens) === 0 || size > 12) return undefined;
      const address = entry >> Entry.AddressShift;
      target.setInt32(staged, records[address + 1], true);
      if (size > 4) {
        target.setInt32((staged + 4) | 0, records[address + 2], true);
        target.setInt32((staged + 8) | 0, records[address + 3], true);
      }
      staged = (staged + size) | 0;
    }
    return new Uint8Array(stagedBytes(staged));
  };

  return (plan, input) =>
    !plan.letterCase && staysWhole(plan, input) ? new Uint8Array(input) : convert(plan, input);
}

/**
 * Converts a short input straight from the caller's array, if each character is a sequence by
 * itself, is below U+10000 and has been seen before. Zero bytes pass through.
 */
export const convertName = /* @__PURE__ */ createConverter();
