import { Entry, Head } from './entry.js';
import { isHangul, joinSyllable } from '../unicode/hangul.js';
import type { Plan } from './plan.js';
import { decode, INCOMPLETE, widthOf } from '../base/utf8.js';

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
  collect(plan, first, plan.entryOf(first));
  let end = start + widthOf(first);
  // A control character composes with nothing, so a stream never holds back the end of a line.
  if (!plan.normalizing || first < 0x20) return end;

  // The last character read, with jamo joined into their syllable.
  let previous = first;
  while (end <= limit) {
    const point = end < input.length ? decode(input, end) : INCOMPLETE;
    if (point < 0) return point === INCOMPLETE && moreToCome ? UNFINISHED : end;
    const entry = plan.entryOf(point);
    if (entry & Entry.Opens) break;
    const syllable = joinSyllable(previous, point);
    if (syllable === 0 && !belongs(plan, previous, entry)) break;
    collect(plan, point, entry);
    previous = syllable || point;
    end += widthOf(point);
  }
  return end;
}

function belongs(plan: Plan, previous: number, entry: Entry): boolean {
  // No mark composes with Hangul, and the C library ends a sequence there too.
  if (entry & Entry.Mark) return !isHangul(previous);
  return plan.composing && plan.normalizer.absorbs(plan.records[plan.cellsAddress(entry)]);
}

function collect(plan: Plan, point: number, entry: Entry): void {
  const { normalizer, records } = plan;
  if (entry === Entry.Plain) return normalizer.push(point);
  const start = plan.cellsAddress(entry);
  const end = start + (records[entry >> Entry.AddressShift] >> Head.CountShift);
  for (let at = start; at < end; at++) normalizer.push(records[at]);
}
