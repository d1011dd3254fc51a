import type { SourceEvent } from '@ports/core';
import type { EncodedBatch } from '../values/batch.js';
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
  /** What they take of `maxBytes`. Without the send lock it may be out of date, but is in range. */
  readonly usedBytes: number;
  /** Needs the send lock. What would be left of that if the events from `head` on were gone. */
  readonly takenBytes: number;

  /** How many pending events go before something that came when the tail was at `position`. */
  countBefore(position: number): number;
  /** The number of the source of the event at a position between head and tail. */
  sourceAt(position: number): number;
  /** Needs the send lock. Refuses to make more than `slots` outstanding events, or `bytes`. */
  put(source: number, events: number, payload: Payload, slots: number, bytes: number): Put;
  /** Needs the send lock, and room for the first `count` values of the batch. */
  putMany(source: number, events: number, batch: EncodedBatch, count: number): void;
  /** Up to `max` events; none if there are fewer than `min`. */
  take(min: number, max: number): SourceEvent[];
}

/** How many events lie between `head` and `position`; 0 if the head has passed it. */
export function distanceAhead(position: number, head: number, maxEvents: number): number {
  const distance = (position - head) | 0;
  return distance > 0 && distance <= maxEvents ? distance : 0;
}
