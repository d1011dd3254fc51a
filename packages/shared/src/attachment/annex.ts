import type { Tables } from './tables.js';

/** What an acknowledging port keeps for `@ports/jobs`. Not for applications. */
export interface Annex {
  /** `1024 + 2 * maxEvents` shared words that start as zeros, and that the port never touches. */
  readonly words: Int32Array;
  /** Names this attachment, and no earlier or later one. Never 0. */
  readonly self: number;
  /** Whether the attachment whose `self` this is has closed or died. Always, once this one is closed. */
  isGone(id: number): boolean;
  /** As `nak`, but the event goes ahead of new ones however often it has come. */
  handBack(event: object): void;
  /** Stores a 32-bit integer with an event that this attachment holds. */
  mark(event: object, value: number): void;
  /** 0 after the send, and for an event that is not held here. It outlives its holder. */
  markOf(event: object): number;
}

/** A registered symbol, so that a second installed copy of this package finds it too. */
export const ANNEX = Symbol.for('@ports/shared.annex.1');

/** `undefined` unless `port` is an attachment to an acknowledging port. */
export function annexOf(port: unknown): Annex | undefined {
  return (port as { [ANNEX]?: Annex } | null | undefined)?.[ANNEX];
}

/** @internal */
export function newAnnex(tables: Tables): Annex | undefined {
  const { acknowledging, words } = tables;
  if (!acknowledging) return undefined;
  const { annex, payloads } = tables.layout;
  const wordOf = (event: object): number => (tables.closed ? -1 : acknowledging.markWordOf(event));
  return {
    words: words.subarray(annex, payloads / 4),
    self: tables.members.lockId,
    isGone: (id) => tables.closed || tables.members.hasGone(id),
    handBack(event) {
      if (!tables.closed) acknowledging.nak([event], false);
    },
    mark(event, value) {
      const word = wordOf(event);
      if (word >= 0) words[word] = value;
    },
    markOf(event) {
      const word = wordOf(event);
      return word < 0 ? 0 : words[word];
    },
  };
}
