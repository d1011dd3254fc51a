import type { PortHandle } from '@ports/shared';
import type { Failure } from '../contract/failure.js';

/** What a worker is started with. */
export interface Orders {
  module: string;
  queue: PortHandle;
  /** Its word in the queue's annex, where it keeps the deadline of the job that it runs. */
  word: number;
  /** What a process removes when its owner has gone. */
  directory: string | undefined;
}

/** A worker's one message: that it serves, or why it cannot. Its module may send others. */
export interface Report {
  portsPool: 'ready' | Failure;
}

/** A pipe to a worker process that carries nothing, and closes when the owner ends. */
export const LIFELINE_FD = 4;

/** In a worker, the module that it is loading. */
export const loading = new Set<string>();
