import { Entry } from '../engine/entry.js';
import { SHORT_STRING, transfer, unitOf, WINDOW_UNITS } from './transfer.js';
import { unitScanners } from './unit-scan.js';
import { Rule, type UnitTable } from './unit-table.js';

const isHighSurrogate = (unit: number): boolean => (unit & 0xfc00) === 0xd800;

/**
 * How much of the text needs no converting, by the standard's quick check: all of it, or a start
 * that ends between two sequences.
 */
export function unchangedLength(table: UnitTable, text: string, length: number): number {
  return length <= SHORT_STRING ? checkShort(table, text, length) : checkLong(table, text);
}

/** All or nothing, since a short string is converted faster whole than joined from two parts. */
function checkShort(table: UnitTable, text: string, length: number): number {
  const { stays } = table;
  for (let at = 0, trail: number = Rule.Lowest; at < length; at++) {
    const unit = unitOf(text, at);
    const order = stays[unit];
    if ((order & Rule.LeadMask) < trail) return isHighSurrogate(unit) ? checkLong(table, text) : 0;
    trail = order >> Rule.TrailShift;
  }
  return length;
}

function checkLong(table: UnitTable, text: string): number {
  const { length } = text;
  for (let start = 0; ;) {
    const end = Math.min(length, start + WINDOW_UNITS);
    transfer.load(text, start, end);
    let at = start;
    for (;;) {
      at = start + unitScanners.skip(table, at - start, end - start);
      if (at >= length) return length;
      const point = text.codePointAt(at)!;
      if (point <= 0xffff || at + 2 > end || table.plan.entryOf(point) !== (Entry.Plain as number))
        break;
      at += 2;
    }
    const opening = lastOpening(table, text, start, at);
    if (at < end - 1 || opening === start) return opening;
    start = opening;
  }
}

/** Where the last sequence before `at` starts, or `floor`, which is known to start one. */
function lastOpening({ rules }: UnitTable, text: string, floor: number, at: number): number {
  while (--at > floor) {
    const unit = unitOf(text, at);
    // No mark is below U+0300, and the only pairs that have been passed are plain characters.
    if (rules[unit] & Rule.Opens || isHighSurrogate(unit) || unit < 0x300) return at;
  }
  return floor;
}
