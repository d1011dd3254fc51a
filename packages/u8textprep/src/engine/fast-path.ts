import { Cell, Entry } from './entry.js';
import { cellClass } from './normalizer.js';
import type { Plan } from './plan.js';
import { scanners } from './scan.js';
import { decode, encode, widthOf } from '../base/utf8.js';
import { cursor, stage, window } from './workspace.js';

/** Below this many bytes, a separate pass over ASCII does not pay. */
const LONG_WINDOW = 256;

/**
 * Converts from `at` in the window to `staged` in the stage until a character needs more than its
 * neighbour to decide, or `room` is nearly used. It leaves every kind of stop to its caller, and
 * the cursor where it gave up.
 */
export function runFastPath(
  plan: Plan,
  at: number,
  windowLength: number,
  staged: number,
  room: number,
  stopAtNull: boolean,
): void {
  cursor.at = cursor.sequenceAt = at;
  cursor.staged = cursor.sequenceStaged = staged;
  cursor.previous = Entry.Plain;
  if (at === 0 && windowLength >= LONG_WINDOW) scanners.ascii(plan, room, stopAtNull);
  do scanners.text(plan, room, stopAtNull);
  while (plan.composing && cursor.at < windowLength && takePairs(plan, room));
}

/** Takes the characters at the cursor that may compose with the one before; true if it took any. */
function takePairs(plan: Plan, room: number): boolean {
  const start = cursor.at;
  const { entries, records, unicode } = plan;
  // Only a sequence that has so far come to one character needs no look at what blocks what.
  let first = decode(stage, cursor.sequenceStaged);
  if (first < 0 || cursor.sequenceStaged + widthOf(first) !== cursor.staged) return false;

  while (cursor.staged + 4 <= room) {
    const point = decode(window, cursor.at);
    const entry = point >= 0 && point < entries.length ? entries[point] : 0;
    if ((entry & Entry.Pairs) === 0) break;
    const cell = records[plan.cellsAddress(entry)];
    const ownClass = cellClass(cell);
    if (ownClass !== 0 && ownClass < plan.lastClass(cursor.previous)) break;

    const second = cell & Cell.PointMask;
    const composite = unicode.compose(first, second);
    if (composite === 0 && ownClass === 0) {
      cursor.sequenceAt = cursor.at;
      cursor.sequenceStaged = cursor.staged;
    }
    first = composite || second;
    cursor.staged = encode(first, stage, composite ? cursor.sequenceStaged : cursor.staged);
    cursor.at += widthOf(point);
    cursor.previous = entry;
    if (composite === 0) break;
  }
  return cursor.at > start;
}
