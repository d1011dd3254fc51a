import type { Port, PortEvent } from '@ports/core';
import type { Random } from '../random.js';

export interface Setting {
  port: Port;
  random: Random;
  directory: string;
  /** How many user events the run has, for loads that must size themselves. */
  size: number;
}

/** One source's part in the run: it makes events, and keeps its own books on them. */
export interface Load {
  /** Makes some more work. The port may be full. */
  prod(): void;
  /** Throws if the event should not have come. */
  receive(event: PortEvent): void;
  /** Whether every event that is owed has come. Asked once `prod` is no longer called. */
  isSettled(): boolean;
  /** Checks the books, and gives back what it holds. */
  finish(): void | Promise<void>;
}

/** Returns `undefined` if the port was full. */
export function unlessFull<Result>(request: () => Result): Result | undefined {
  try {
    return request();
  } catch (error) {
    if ((error as { code?: string }).code === 'EAGAIN') return undefined;
    throw error;
  }
}
