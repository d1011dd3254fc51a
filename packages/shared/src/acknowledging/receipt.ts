import type { SourceEvent } from '@ports/core';

/** Makes plain objects. Unlike a literal's, they have room inside for a receipt's fields. */
export const Delivery = function (
  this: SourceEvent,
  source: string,
  events: number,
  user: unknown,
  deliveries: number,
): void {
  this.source = source;
  this.object = undefined;
  this.events = events;
  this.user = user;
  this.deliveries = deliveries;
} as unknown as new (
  source: string,
  events: number,
  user: unknown,
  deliveries: number,
) => SourceEvent;
Delivery.prototype = Object.prototype;

/** A constructor that returns its argument makes a subclass put its private fields on that. */
class Adopter {
  constructor(target: object) {
    return target;
  }
}

/**
 * Notes on an event which attachment holds it, and in which cell. The event stays a plain object,
 * copies of it carry no note, and it costs a fraction of a `WeakMap` entry.
 */
export class Receipt extends Adopter {
  #holder: object | undefined;
  readonly #cellNumber: number;

  constructor(event: object, holder: object, cellNumber: number) {
    super(event);
    this.#holder = holder;
    this.#cellNumber = cellNumber;
  }

  /** -1 unless `event` is one that `holder` still holds. */
  static cellOf(event: unknown, holder: object): number {
    const isHeld =
      typeof event === 'object' && event !== null && #holder in event && event.#holder === holder;
    return isHeld ? event.#cellNumber : -1;
  }

  /** As {@link cellOf}, but only once. */
  static redeem(event: unknown, holder: object): number {
    const cellNumber = Receipt.cellOf(event, holder);
    if (cellNumber >= 0) (event as Receipt).#holder = undefined;
    return cellNumber;
  }
}
