import { Entry } from '../engine/entry.js';
import { transfer, unitOf, WINDOW_UNITS } from './transfer.js';
import { unitScanners } from './unit-scan.js';
import { Rule, type UnitTable } from './unit-table.js';

const isHighSurrogate = (unit: number): boolean => (unit & 0xfc00) === 0xd800;

/**
 * How much of the text needs no converting, by the standard's quick check: all of it, or a start
 * that ends between two sequences.
 */
export function unchangedLength(table: UnitTable, text: string): number {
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
