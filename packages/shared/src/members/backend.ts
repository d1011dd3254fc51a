import type { PortError } from '@ports/core';
import type { Region } from '../layout/region.js';

/** Lets a thread attach to a shared port. Pass it on as it is, in `workerData` or a message. */
export type PortHandle =
  | { readonly memory: SharedArrayBuffer }
  | { readonly name: string; readonly createdAt: number; readonly directory?: string };

/** A positive token and a proof that is not 0, by which others tell whether a member lives. */
export interface Identity {
  token: number;
  proof: number;
}

/** Wakes members. Rings may merge, and a wake may be spurious. */
export interface Bell {
  ring(member: number): void;
  /** Makes sure that the next ring calls back. Does not keep the process alive. */
  listen(): void;
  /** Blocks until a ring that came after the last sleep, for `timeout` milliseconds at most. */
  sleep(timeout: number): void;
  close(): void;
}

/** What threads and processes do differently. The layout and the algorithm are the same. */
export interface Backend {
  readonly region: Region;
  /** Equal for members that share descriptors. */
  readonly process: { id: number; namespace: number };

  /** Starts proving life as `member`; `undefined` if somebody else is doing so. */
  claim(member: number): Identity | undefined;
  unclaim(member: number): void;
  /** Never `false` for the living, stopped or not. `proof` is 0 if it is not written yet. */
  isAlive(member: number, identity: Identity): boolean;
  /** Removes what a member that is gone left outside the memory. */
  cleanUpAfter(identity: Identity): void;

  openBell(member: number, onRing: () => void): Bell;
  handle(): PortHandle;
  /** The error, if newcomers can no longer reach the port. Unless `now`, cheap and a little late. */
  loss?(syscall: string, now?: boolean): PortError | undefined;
  /** The memory must not be used afterwards. */
  close(): void;
}
