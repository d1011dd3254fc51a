import { cursor, stage, window } from '../engine/workspace.js';
import { beginSyllable, openSyllable, trailingIndex } from '../unicode/hangul.js';
import { unitOf } from './transfer.js';
import { Rule, type UnitTable } from './unit-table.js';

// Each loop starts at the start of a sequence, and counts in UTF-16 units.
interface UnitScanners {
  /** Loads a short string into the window, and on the way sees whether all its units stay. */
  loadAndCheck(table: UnitTable, text: string, length: number): boolean;
  /** Where the units that stay as they are end. */
  skip(table: UnitTable, at: number, length: number): number;
  /** Converts to the stage for as long as a unit and its neighbour decide, and sets the cursor. */
  convert(table: UnitTable, at: number, staged: number): void;
}

// A closure, for the reason that the engine's scanners have one.
function createUnitScanners(): UnitScanners {
  const source = new DataView(window.buffer);
  const target = new DataView(stage.buffer);

  const unitAt = (at: number): number => source.getUint16(at << 1, true);

  /** The union of the bits of the sixteen units from this byte, two units wide. */
  const bitsOfBlock = (byte: number): number =>
    source.getInt32(byte, true) |
    source.getInt32((byte + 4) | 0, true) |
    source.getInt32((byte + 8) | 0, true) |
    source.getInt32((byte + 12) | 0, true) |
    source.getInt32((byte + 16) | 0, true) |
    source.getInt32((byte + 20) | 0, true) |
    source.getInt32((byte + 24) | 0, true) |
    source.getInt32((byte + 28) | 0, true);

  function loadAndCheck({ stays }: UnitTable, text: string, length: number): boolean {
    let slack = 0;
    for (let at = 0, trail: number = Rule.Lowest; at < length; at = (at + 1) | 0) {
      const unit = unitOf(text, at);
      source.setUint16(at << 1, unit, true);
      const order = stays[unit];
      slack |= (order & Rule.LeadMask) - trail;
      trail = order >> Rule.TrailShift;
    }
    source.setUint16(length << 1, Rule.Stop, true);
    return slack >= 0;
  }

  function skip({ stays, busyBits }: UnitTable, at: number, length: number): number {
    let trail: number = Rule.Lowest;
    blocks: while (at + 16 <= length) {
      const end = (at + 16) | 0;
      if ((bitsOfBlock(at << 1) & busyBits) === 0) {
        at = end;
        // A mark that composes with nothing may follow any letter that stays, whatever its own marks.
        trail = Rule.Lowest;
        continue;
      }
      for (; at < end; at = (at + 4) | 0) {
        const front = source.getInt32(at << 1, true);
        const back = source.getInt32(((at << 1) + 4) | 0, true);
        const a = stays[front & 0xffff];
        const b = stays[front >>> 16];
        const c = stays[back & 0xffff];
        const d = stays[back >>> 16];
        const slack =
          ((a & Rule.LeadMask) - trail) |
          ((b & Rule.LeadMask) - (a >> Rule.TrailShift)) |
          ((c & Rule.LeadMask) - (b >> Rule.TrailShift)) |
          ((d & Rule.LeadMask) - (c >> Rule.TrailShift));
        if (slack < 0) break blocks;
        trail = d >> Rule.TrailShift;
      }
    }
    for (; ; at = (at + 1) | 0) {
      const order = stays[unitAt(at)];
      if ((order & Rule.LeadMask) < trail) return at;
      trail = order >> Rule.TrailShift;
    }
  }

  function convert({ rules, results, quick, plan }: UnitTable, at: number, staged: number): void {
    let sequenceAt = at;
    let sequenceStaged = staged;
    let previous = 0;
    const { composing, unicode } = plan;
    for (; ; at = (at + 1) | 0) {
      let unit = unitAt(at);
      let result = quick[unit];
      if (result !== 0) {
        let last: number;
        do {
          last = unit;
          sequenceStaged = staged;
          target.setInt32(staged << 1, result, true);
          // One unit, or two if the upper half is not zero.
          staged = (staged + (((result >>> 16) + 0x1ffff) >> 16)) | 0;
          at = (at + 1) | 0;
          unit = unitAt(at);
          result = quick[unit];
        } while (result !== 0);
        sequenceAt = (at - 1) | 0;
        previous = rules[last];

        // Whether a syllable has a trailing consonant cannot be predicted, so it costs no branch.
        if (composing && beginSyllable(last, unit)) {
          at = sequenceAt;
          staged = sequenceStaged;
          do {
            const trailing = trailingIndex(unitAt((at + 2) | 0));
            target.setUint16(staged << 1, openSyllable(last, unit) + trailing, true);
            sequenceAt = at;
            sequenceStaged = staged;
            at = (at + 2 + (-trailing >>> 31)) | 0;
            staged = (staged + 1) | 0;
            last = unitAt(at);
            unit = unitAt((at + 1) | 0);
          } while (beginSyllable(last, unit));
          unit = last;
        }
      }

      const rule = rules[unit];
      if (rule & Rule.Opens) {
        sequenceAt = at;
        sequenceStaged = staged;
      } else {
        const lead = rule & Rule.LeadMask;
        if (lead < ((previous >> Rule.TrailShift) & Rule.LeadMask)) break;
        if ((rule & Rule.Appends) === 0) {
          // Only a sequence that has so far come to one unit needs no look at what blocks what.
          if ((rule & Rule.Pairs) === 0 || staged - sequenceStaged !== 1) break;
          const first = target.getUint16(sequenceStaged << 1, true);
          const composite = unicode.compose(first, results[unit << 1]);
          if (composite !== 0) {
            target.setUint16(sequenceStaged << 1, composite, true);
            previous = rule;
            continue;
          }
          if (lead === (Rule.Starter as number)) {
            sequenceAt = at;
            sequenceStaged = staged;
          }
        }
      }
      target.setInt32(staged << 1, results[unit << 1], true);
      target.setInt32(((staged << 1) + 4) | 0, results[(unit << 1) | 1], true);
      staged = (staged + ((rule >> Rule.CountShift) & Rule.CountMask)) | 0;
      previous = rule;
    }
    cursor.at = at;
    cursor.staged = staged;
    cursor.sequenceAt = sequenceAt;
    cursor.sequenceStaged = sequenceStaged;
  }

  return { loadAndCheck, skip, convert };
}

export const unitScanners = /* @__PURE__ */ createUnitScanners();
