import { Cell, Ending, Header, type Layout, MAX_MEMBERS, Member, Place } from './layout.js';

/** What can be told of a port without joining it. */
export interface PortState {
  /** Posted events that wait to be taken. */
  pending: number;
  unacknowledged: number;
  /** What both kinds take of `maxBytes`. */
  bytes: number;
  ended: boolean;
  /** Whether a sweep has ever found a member that ended without closing. */
  userDied: boolean;
  /** Members that have not closed: the living, and the dead that no sweep has found yet. */
  unclosed: number;
}

const clamp = (value: number, most: number): number => Math.max(0, Math.min(value | 0, most));

/**
 * Takes no lock, so the numbers of a busy port are of slightly different instants. Once no member
 * runs, `pending + unacknowledged` is exact.
 * @param load Reads one word of the port, from its memory or its file.
 */
export function readState(layout: Layout, load: (word: number) => number): PortState {
  const { acknowledge, maxEvents, maxBytes } = layout;
  const freed = load(acknowledge ? Header.Freed : Header.Head);
  const head = acknowledge ? load(Header.Head) : freed;
  const tail = load(Header.Tail);
  const bytes = acknowledge
    ? load(layout.place(tail - 1) + Place.SentBytes) -
      load(layout.place(freed - 1) + Place.FreedBytes)
    : load(layout.cell(tail - 1) + Cell.Total) - load(layout.cell(head - 1) + Cell.Total);
  const outstanding = clamp(tail - freed, maxEvents);
  const pending = clamp(tail - head + load(Header.ReturnedCount), outstanding);

  let unclosed = 0;
  for (let member = clamp(load(Header.MemberLimit), MAX_MEMBERS); member-- > 0;) {
    if (load(layout.record(member) + Member.Token) > 0) unclosed++;
  }
  return {
    pending,
    unacknowledged: outstanding - pending,
    bytes: clamp(bytes, maxBytes),
    ended: load(Header.Ended) !== +Ending.Open,
    userDied: load(Header.UserDied) !== 0,
    unclosed,
  };
}
