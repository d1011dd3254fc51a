import { Entry, Head } from './entry.js';
import { isHangul, joinSyllable } from '../unicode/hangul.js';
import type { Plan } from './plan.js';
import { decode, INCOMPLETE, pointsOf, widthOf } from '../base/utf8.js';

/** The input ran out, and what comes next could still belong to the sequence. */
export const UNFINISHED = -1;

/**
 * Reads one sequence, which opens with the valid character `first` at `start`, into the plan's
 * normalizer, and returns where it ends. A sequence is a character with the marks that follow it
 * and whatever composes with it, so text may be cut between sequences without changing the result.
 * Reading stops early once it has passed `limit`.
 */
export function readSequence(
  plan: Plan,
  input: Uint8Array,
  start: number,
  first: number,
  limit: number,
  moreToCome: boolean,
): number {
  plan.normalizer.clear();
  let foldedIota = collect(plan, first, plan.entryOf(first));
  let end = start + widthOf(first);
  // A control character composes with nothing, so a stream never holds back the end of a line.
  if (!plan.normalizing || first < 0x20) return end;

  // The last character read, with jamo joined into their syllable.
  let previous = first;
  while (end <= limit) {
    const point = end < input.length ? decode(input, end) : INCOMPLETE;
    if (point === INCOMPLETE && moreToCome) return UNFINISHED;
    if (point < 0) break;
    const entry = plan.entryOf(point);
    if (entry & Entry.Opens) break;
    const syllable = joinSyllable(previous, point);
    if (syllable === 0 && !belongs(plan, previous, entry)) break;
    if (collect(plan, point, entry)) foldedIota = true;
    previous = syllable || point;
    end += widthOf(point);
  }
  if (foldedIota) collectTogether(plan, pointsOf(input.subarray(start, end)));
  return end;
}

/** Reads a string's characters, which must be whole sequences, into the plan's normalizer. */
export function readPoints(plan: Plan, points: readonly number[]): void {
  plan.normalizer.clear();
  for (const point of points) {
    if (collect(plan, point, plan.entryOf(point))) return collectTogether(plan, points);
  }
}

function belongs(plan: Plan, previous: number, entry: Entry): boolean {
  // No mark composes with Hangul, and the C library ends a sequence there too.
  if (entry & Entry.Mark) return !isHangul(previous);
  return plan.composing && plan.normalizer.absorbs(plan.records[plan.cellsAddress(entry)]);
}

/** Adds a character's own cells. True if it has a folded iota, whose place they cannot tell. */
function collect(plan: Plan, point: number, entry: Entry): boolean {
  const { normalizer, records } = plan;
  if (entry === Entry.Plain) {
    normalizer.push(point);
    return false;
  }
  const start = plan.cellsAddress(entry);
  const end = start + (records[entry >> Entry.AddressShift] >> Head.CountShift);
  for (let at = start; at < end; at++) normalizer.push(records[at]);
  return plan.lastClass(entry) === (Head.FoldedIota as number);
}

/** Starts again, and works the cells out from all the characters at once. */
function collectTogether(plan: Plan, points: readonly number[]): void {
  plan.normalizer.clear();
  for (const cell of plan.cellsOf(points)) plan.normalizer.push(cell);
}
