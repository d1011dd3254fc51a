import type { SourceEvent } from '@ports/core';
import type { Payload } from '../values/payload.js';

export const enum Put {
  Done,
  NoSlot,
  NoBytes,
}

/**
 * The posted events. Positions count events and wrap at 32 bits: those from `head` to `tail` have
 * never been taken, and `freed` of them have given their room back.
 */
export interface EventQueue {
  readonly freed: number;
  readonly head: number;
  readonly tail: number;
  /** Events that {@link take} could return. */
  readonly pending: number;
  /** Events that take up room. */
  readonly outstanding: number;
  /** `freed` as the latest put saw it. */
  readonly knownFreed: number;

  /** How many pending events go before something that came when the tail was at `position`. */
  countBefore(position: number): number;
  /** The number of the source of the event at a position between head and tail. */
  sourceAt(position: number): number;
  /** Needs the send lock. Refuses to make more than `slots` outstanding events, or `bytes`. */
  put(source: number, events: number, payload: Payload, slots: number, bytes: number): Put;
  /** Up to `max` events; none if there are fewer than `min`. */
  take(min: number, max: number): SourceEvent[];
}

/** How many events lie between `head` and `position`; 0 if the head has passed it. */
export function distanceAhead(position: number, head: number, maxEvents: number): number {
  const distance = (position - head) | 0;
  return distance > 0 && distance <= maxEvents ? distance : 0;
}
