import type { SourceEvent } from '../contract/event.js';

/** Posted events, and a list of entries that each know their place among them. */
export interface MergeSides<Entry> {
  /** Posted events and entries together. */
  readonly pending: number;
  /** As `PortMemory.take`, for the posted events alone. */
  takePosted(min: number, max: number): SourceEvent[];
  /** The entry that waits behind `entry`; for `undefined`, the first. */
  entryAfter(entry: Entry | undefined): Entry | undefined;
  /** How many pending posted events are older than the entry. */
  postedBefore(entry: Entry): number;
  /** Takes the entry's event; `undefined` if it turns out to have none to give. */
  deliver(entry: Entry): SourceEvent | undefined;
  /** Whether an entry that gave no event has kept its place. */
  isQueued?(entry: Entry): boolean;
}

/**
 * Takes up to `max` events from both sides in the order of their arrival, or none if there are fewer
 * than `min`. Entries that give no event count towards `min`, since only offering them shows it.
 */
export function takeMerged<Entry>(
  sides: MergeSides<Entry>,
  min: number,
  max: number,
): SourceEvent[] {
  const taken: SourceEvent[] = [];
  let refused: Entry | undefined;
  for (let required = min; taken.length < max;) {
    const after = refused !== undefined && sides.isQueued?.(refused) ? refused : undefined;
    // An entry that gives no event leaves room in the batch for what stands behind it.
    const missed = takeRound(sides, after, required, max - taken.length, taken);
    if (!missed) break;
    if (missed.length > 0) required = 0;
    refused = missed.findLast((entry) => sides.isQueued?.(entry)) ?? refused;
  }
  return taken;
}

/** Returns the entries that gave no event, or `undefined` if another round would add nothing. */
function takeRound<Entry>(
  sides: MergeSides<Entry>,
  after: Entry | undefined,
  min: number,
  max: number,
  taken: SourceEvent[],
): Entry[] | undefined {
  // Planned first, so that posted events are taken in one step that a rival cannot split, and
  // so that hooks may change the list.
  const planned: Entry[] = [];
  const postedAhead: number[] = [];
  let entry = sides.entryAfter(after);
  for (; entry !== undefined; entry = sides.entryAfter(entry)) {
    const ahead = sides.postedBefore(entry);
    if (ahead + planned.length >= max) break;
    planned.push(entry);
    postedAhead.push(ahead);
  }
  const needed = min - planned.length;
  const posted = planned.length < max ? sides.takePosted(needed, max - planned.length) : [];
  // A rival has taken what stood before the entries that were left out, so they move up.
  if (posted.length < needed) return entry !== undefined && sides.pending >= min ? [] : undefined;

  let missed: Entry[] | undefined;
  let merged = 0;
  for (let index = 0; index < planned.length; index++) {
    while (merged < postedAhead[index] && merged < posted.length) taken.push(posted[merged++]);
    const event = sides.deliver(planned[index]);
    if (event) taken.push(event);
    else (missed ??= []).push(planned[index]);
  }
  while (merged < posted.length) taken.push(posted[merged++]);
  return missed;
}
