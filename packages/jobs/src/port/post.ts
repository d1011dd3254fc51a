import type { SharedPort } from '@ports/shared';

/** The `events` of a request; any other user event is a submitted job. */
export const REQUEST = 0x6a0b5e71;
/** The `events` that says: an answer has come the other way. Others are as for `Calls.answer`. */
export const NOTICE = 0;

/** The `user` of a request. An object with short keys is the quickest form to send. */
export interface Envelope {
  /** The requester's address. */
  at: string;
  id: number;
  job: unknown;
  /** The deadline. */
  by?: number;
}

/** An address is the requester's number in the queue, and a random part. It goes into paths. */
export const ADDRESS = /^(-?\d+)\.[\da-f]{16}$/;

/** Answers are small as a rule, and every requester reserves this. */
export const MAILBOX_SIZE = { maxEvents: 4096, maxBytes: 256 * 1024 };

/** A requester's end. */
export interface Mailbox {
  readonly port: SharedPort;
  /** Passes on the answers that did not go through the port. */
  collect(): void;
  close(): void;
}

/** A server's end. */
export interface Line {
  /** The mailbox's port, if it is open here. */
  readonly port: SharedPort | undefined;
  /** Sends an answer past the port, without waiting. */
  spill(code: number, bytes: Buffer): void;
  close(): void;
}

/** How answers travel: between threads, or between processes. */
export interface Post {
  openMailbox(address: string, receive: (code: number, bytes: Uint8Array) => void): Mailbox;
  openLine(address: string): Line;
  /** Removes what dead requesters have left. */
  sweep(): void;
}

/** What a port's sources reported is of no use to one who is done with it. */
export function discard(port: SharedPort | undefined): void {
  port?.close().catch(() => {});
}
