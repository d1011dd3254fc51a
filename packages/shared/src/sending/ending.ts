import { Ending, Header, MAX_MEMBERS } from '../layout/layout.js';
import { PATIENCE } from '../members/lock.js';
import type { SendingTables } from './sending-tables.js';

const LAST_MEMBER = MAX_MEMBERS - 1;

/** Senders look for the end under the send lock, so whoever has had that since has seen the last. */
export function end(tables: SendingTables): void {
  Atomics.compareExchange(tables.words, Header.Ended, Ending.Open, Ending.Begun);
  completeEnd(tables, PATIENCE);
  tables.sleepers.wakeAll(Header.EventSleepers);
  tables.sleepers.wakeAll(Header.RoomSleepers);
}

/** Returns `false` if a send that began before the end may still add an event. */
export function completeEnd(tables: SendingTables, patience: number): boolean {
  const { words, sendLock, layout, members } = tables;
  if (Atomics.load(words, Header.Ended) !== +Ending.Begun) return true;
  if (!sendLock.acquire(patience)) return false;
  // The first release knows no end. Its senders are made to find the port full, by slots that are
  // held in the name of a free record, which no sweep clears.
  if (layout.version === 1 && !members.isListed(LAST_MEMBER)) {
    Atomics.store(words, Header.MemberLimit, MAX_MEMBERS);
    Atomics.store(words, layout.held + LAST_MEMBER, layout.maxEvents);
  }
  Atomics.store(words, Header.Ended, Ending.Complete);
  sendLock.release();
  return true;
}

/** The slots that only keep the first release's senders out. */
export function barredSlots({ ended, words, layout, members }: SendingTables): number {
  return ended && !members.isListed(LAST_MEMBER) ? words[layout.held + LAST_MEMBER] : 0;
}
