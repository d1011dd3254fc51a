import { joinSyllable } from '../unicode/hangul.js';
import { Entry, Head } from './entry.js';
import type { Plan } from './plan.js';
import { cursor, stage, window } from './workspace.js';

const enum Word {
  /** Subtracting this sets the high bit of a zero byte, as if it were not ASCII. */
  LowBits = 0x01010101,
  HighBits = 0x80808080 | 0,
}

/** Moves the cursor on, converting from the window to the stage, and never stages past `room`. */
type Scan = (plan: Plan, room: number, stopAtNull: boolean) => void;

interface Scanners {
  /** Takes ASCII from the start of the window, many bytes at a step. */
  ascii: Scan;
  /** Takes characters for as long as each one's own result is also its result in context. */
  text: Scan;
}

// The views live in a closure because there the engine treats them as constants, which doubles the
// speed; the bundler would turn constants of the module into variables. `| 0` spares the engine its
// overflow checks.
function createScanners(): Scanners {
  const source = new DataView(window.buffer);
  const words = new Int32Array(window.buffer);
  const target = new DataView(stage.buffer);

  /** Flips the case of each ASCII byte whose bit 7 is set by adding `from` but not `past`. */
  const flipCase = (word: number, from: number, past: number): number =>
    word ^ ((((word + from) ^ (word + past)) & Word.HighBits) >>> 2);

  /** Between a code point and the little-endian word of its three bytes. */
  const pointOfThree = (word: number): number =>
    ((word & 0xf) << 12) | ((word >> 2) & 0xfc0) | ((word >> 16) & 0x3f);
  const threeOfPoint = (point: number): number =>
    0x8080e0 | (point >> 12) | ((point & 0xfc0) << 2) | ((point & 0x3f) << 16);

  /** Has a high bit set if any of these ASCII words has a zero byte. */
  const zeros = (a: number, b: number, c: number, d: number): number =>
    (a - Word.LowBits) | (b - Word.LowBits) | (c - Word.LowBits) | (d - Word.LowBits);

  /** The index of the first group of eight words, up to `last`, that is not all ASCII. */
  const endOfAscii = (last: number): number => {
    let i = 0;
    for (; i <= last; i = (i + 8) | 0) {
      const front = words[i] | words[(i + 1) | 0] | words[(i + 2) | 0] | words[(i + 3) | 0];
      const back =
        words[(i + 4) | 0] | words[(i + 5) | 0] | words[(i + 6) | 0] | words[(i + 7) | 0];
      if (((front | back) & Word.HighBits) !== 0) break;
    }
    return i;
  };

  /** The same for groups of four, which must also have no zero byte. */
  const endOfNonNullAscii = (last: number): number => {
    let i = 0;
    for (; i <= last; i = (i + 4) | 0) {
      const a = words[i];
      const b = words[(i + 1) | 0];
      const c = words[(i + 2) | 0];
      const d = words[(i + 3) | 0];
      if (((a | b | c | d | zeros(a, b, c, d)) & Word.HighBits) !== 0) break;
    }
    return i;
  };

  /** Like the two above, but flips case on the way. */
  const flipAscii = (plan: Plan, last: number, stopAtNull: boolean): number => {
    const from = plan.asciiFrom | 0;
    const past = plan.asciiPast | 0;
    let i = 0;
    for (; i <= last; i = (i + 4) | 0) {
      const a = words[i];
      const b = words[(i + 1) | 0];
      const c = words[(i + 2) | 0];
      const d = words[(i + 3) | 0];
      if (((a | b | c | d) & Word.HighBits) !== 0) break;
      if (stopAtNull && (zeros(a, b, c, d) & Word.HighBits) !== 0) break;
      words[i] = flipCase(a, from, past);
      words[(i + 1) | 0] = flipCase(b, from, past);
      words[(i + 2) | 0] = flipCase(c, from, past);
      words[(i + 3) | 0] = flipCase(d, from, past);
    }
    return i;
  };

  const scanAscii: Scan = (plan, room, stopAtNull) => {
    const last = ((room - cursor.staged) >> 2) - 8;
    let count: number;
    if (plan.asciiFrom !== plan.asciiPast) count = flipAscii(plan, last, stopAtNull);
    else count = stopAtNull ? endOfNonNullAscii(last) : endOfAscii(last);
    if (count === 0) return;
    const at = count * 4;
    stage.set(window.subarray(0, at), cursor.staged);
    cursor.at = at;
    cursor.staged += at;
    cursor.sequenceAt = at - 1;
    cursor.sequenceStaged = cursor.staged - 1;
    cursor.previous = Entry.Plain;
  };

  const scanText: Scan = (plan, room, stopAtNull) => {
    const { entries, records } = plan;
    const probe = stopAtNull ? Word.LowBits : 0;
    const from = plan.asciiFrom | 0;
    const past = plan.asciiPast | 0;
    const last = (room - 4) | 0;
    let { at, staged, sequenceAt, sequenceStaged, previous } = cursor;

    while (staged <= last) {
      const word = source.getInt32(at, true);
      const stops = (word | (word - probe)) & Word.HighBits;
      if ((stops & 0x80) === 0) {
        // Takes the one to four ASCII bytes before the first stop.
        const count = (32 - Math.clz32(~stops & (stops - 1))) >> 3;
        target.setInt32(staged, flipCase(word, from, past), true);
        at = (at + count) | 0;
        staged = (staged + count) | 0;
        sequenceAt = (at - 1) | 0;
        sequenceStaged = (staged - 1) | 0;
        previous = Entry.Plain;
        continue;
      }

      // A surrogate never gets an entry, so it needs no test of its own.
      let point: number;
      let width: number;
      if ((word & 0xc0e0) === 0x80c0) {
        point = ((word & 0x1f) << 6) | ((word >> 8) & 0x3f);
        if (point < 0x80) break;
        width = 2;
      } else if ((word & 0xc0c0f0) === 0x8080e0) {
        point = pointOfThree(word);
        if (point < 0x800) break;
        width = 3;
      } else if ((word & 0xc0c0c0f8) === (0x808080f0 | 0)) {
        point = ((word & 7) << 18) | ((word & 0x3f00) << 4);
        point |= ((word >> 10) & 0xfc0) | ((word >> 24) & 0x3f);
        if (point < 0x10000 || point >= entries.length) break;
        width = 4;
      } else {
        break;
      }

      const entry: Entry = entries[point];
      if (entry === Entry.Plain) {
        sequenceAt = at;
        sequenceStaged = staged;
        target.setInt32(staged, word, true);
        staged = (staged + width) | 0;
      } else {
        const address = entry >> Entry.AddressShift;
        if (entry & Entry.Opens) {
          sequenceAt = at;
          sequenceStaged = staged;
        } else if ((entry & Entry.Appends) === 0) {
          // Jamo come in long runs, so they are joined here. Other pairs are left to the caller.
          if ((entry & Entry.Pairs) === 0 || staged - sequenceStaged !== 3) break;
          const before = target.getInt32(sequenceStaged, true);
          const syllable = (before & 0xf0) === 0xe0 ? joinSyllable(pointOfThree(before), point) : 0;
          if (syllable === 0) break;
          target.setInt32(sequenceStaged, threeOfPoint(syllable), true);
          at = (at + width) | 0;
          previous = entry;
          continue;
        } else {
          const ownClass = records[address] & Head.ClassMask;
          const before = records[previous >> Entry.AddressShift] >> Head.LastClassShift;
          if (ownClass !== 0 && ownClass < (before & Head.ClassMask)) break;
        }
        const size = (entry >> Entry.SizeShift) & Entry.SizeMask;
        target.setInt32(staged, records[address + 1], true);
        // An inner loop here would slow the outer one. Twelve bytes hold any Hangul syllable.
        if (size > 4) {
          if (size > 12 || staged + size > room) break;
          target.setInt32((staged + 4) | 0, records[address + 2], true);
          target.setInt32((staged + 8) | 0, records[address + 3], true);
        }
        staged = (staged + size) | 0;
      }
      at = (at + width) | 0;
      previous = entry;
    }

    cursor.at = at;
    cursor.staged = staged;
    cursor.sequenceAt = sequenceAt;
    cursor.sequenceStaged = sequenceStaged;
    cursor.previous = previous;
  };

  return { ascii: scanAscii, text: scanText };
}

export const scanners = /* @__PURE__ */ createScanners();
