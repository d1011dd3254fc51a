import type { PortHandle } from '@ports/shared';

export const CAPACITY = { maxEvents: 512, maxBytes: 32 * 1024 };
export const BATCH = 8;

export interface Orders {
  id: number;
  /** A holder takes one event, and sits on it. */
  role: 'sender' | 'consumer' | 'holder';
  acknowledge: boolean;
  ledger: string;
  /** Without a handle it creates the port: by this name, or else for threads. */
  handle?: PortHandle;
  name?: string;
}

/** The one right `user` for an event, so that a consumer can tell a torn one. */
export function userFor(sender: number, sequence: number): number | string {
  if (sequence % 3 === 0) return sender + sequence / 2 ** 24;
  return `${sender}:${sequence};`.repeat(1 + (sequence % 23));
}

export const senderOf = (user: unknown): number =>
  typeof user === 'number' ? Math.floor(user) : parseInt(String(user), 10);
