// When a named port is removed. Nothing else unlinks a segment, and all of it happens under the gate,
// where nobody can join: so a port without other users cannot gain an event before it is gone.
import { fstatSync, ftruncateSync, unlinkSync } from 'node:fs';
import { PortError } from '@ports/core';
import { Header, type Layout, MAX_MEMBERS, Member } from '../layout/layout.js';
import { errorCode } from '../members/system-error.js';
import { withAccess } from './access.js';
import { removeBell } from './fifo-bell.js';
import type { Address } from './paths.js';
import { Segment } from './segment.js';

/** Only a plain `close()` is an order to discard; an exit or a failed open has no say over events. */
export type Departure = 'closes' | 'leaves';

function eventsIn(segment: Segment, layout: Layout): number {
  const { pending, unacknowledged } = segment.readState(layout);
  return pending + unacknowledged;
}

function mayDiscardEvents(segment: Segment, layout: Layout): boolean {
  const { userDied, unclosed } = segment.readState(layout);
  return !layout.keep && !layout.acknowledge && !userDied && unclosed === 0;
}

/** Only when nobody else is left, so that they are all the dead's or the caller's. */
function removeBells(segment: Segment, layout: Layout): void {
  const limit = Math.min(segment.readWord(Header.MemberLimit), MAX_MEMBERS);
  for (let member = 0; member < limit; member++) {
    removeBell(segment.address.directory, segment.readWord(layout.record(member) + Member.Proof));
  }
}

/** For a file that is not whole yet, and for what the rules below have given up. */
export function unlinkSegment(segment: Segment, layout?: Layout): void {
  if (layout) removeBells(segment, layout);
  // If it was moved, the path may be another port's by now.
  if (segment.isAtItsPath) unlinkSync(segment.address.path);
  const { nlink, size } = fstatSync(segment.fd);
  if (nlink > 0) return;
  // A dead worker of the first release leaves its mapping behind, which would hold on to every page.
  ftruncateSync(segment.fd, 0);
  ftruncateSync(segment.fd, size);
}

/**
 * Removes the port if the departing are its last users, and no event must be kept. Never throws: a
 * file that stays, as after `setuid`, is taken over by the next to open it.
 * The gate stays closed until the caller lets go of its member, or the next to leave would see it.
 * @param alongside The members that depart with this descriptor's own, and still look alive.
 * @returns The events that it stays for, if they were the last users.
 */
export function removeIfLast(
  segment: Segment,
  layout: Layout,
  departure: Departure,
  alongside: readonly number[] = [],
): number {
  try {
    if (!segment.closeGate()) return 0;
    const hasOthers =
      alongside.length === 0
        ? segment.hasOtherUsers
        : segment.otherUsers.some((member) => !alongside.includes(member));
    if (hasOthers) return 0;
    const events = eventsIn(segment, layout);
    if (events > 0 && !(departure === 'closes' && mayDiscardEvents(segment, layout))) {
      // Events that are left behind have the same claim as those of the dead.
      segment.writeWord(Header.UserDied, 1);
      removeBells(segment, layout);
      return events;
    }
    unlinkSegment(segment, layout);
    return 0;
  } catch {
    return 0;
  }
}

/** An empty port that nobody has open gives way to a new one. Returns whether it did. */
export function removeIfLeftOver(segment: Segment, layout: Layout): boolean {
  if (segment.hasOtherUsers || eventsIn(segment, layout) > 0) return false;
  unlinkSegment(segment, layout);
  return true;
}

export function removeOnRequest(address: Address, force: boolean): boolean {
  const busy = (problem: string): PortError =>
    new PortError('EBUSY', 'port_remove', `port '${address.name}' ${problem}`);
  return withAccess(address.directory, `cannot remove ${address.path}`, () => {
    const segment = Segment.enter(address, false);
    if (!segment) return false;
    try {
      if (segment.hasOtherUsers) throw busy('is open; stop its users first');
      const layout = layoutToRemove(segment, force);
      const events = layout && !force ? eventsIn(segment, layout) : 0;
      if (events > 0) throw busy(`holds ${events} event(s); take them, or discard them with force`);
      unlinkSegment(segment, layout);
      return true;
    } finally {
      segment.close();
    }
  });
}

/** A port that cannot be read may hold events. A file that is no port is never ours to remove. */
function layoutToRemove(segment: Segment, force: boolean): Layout | undefined {
  try {
    return segment.readLayout();
  } catch (error) {
    if (force && errorCode(error) === 'EPROTO' && segment.hasMagic) return undefined;
    throw error;
  }
}
