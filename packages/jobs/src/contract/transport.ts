import type { Call } from './call.js';

/** One job, from when a server takes it until it is finished or handed back. */
export interface Delivery {
  readonly job: unknown;
  /** Somebody held it before. */
  readonly redelivered: boolean;
  /** What an earlier holder last stored with {@link setMark}; 0 if none did. */
  readonly mark: number;
  /** When its request times out, on the clock of `now()`. */
  readonly deadline: number;
  /** Its request has timed out or was aborted, or the job is no longer this server's. */
  readonly cancelled: boolean;
  /** Stores 1 to 65535 with the job, where it survives this server. */
  setMark(mark: number): void | Promise<void>;
  /**
   * Puts the outcome where it survives this server, however slow the requester is. Gives whether
   * anybody waits for it.
   * @throws At once: `EINVAL` if the value cannot be copied, `EMSGSIZE`, `ENOSPC`.
   */
  answer(failed: boolean, value: unknown): boolean | Promise<boolean>;
  /** Removes the job from the queue. */
  finish(): void | Promise<void>;
  /** Puts it back at the front of the queue. */
  handBack(): void | Promise<void>;
}

/** One server's way to jobs. It reads nothing ahead, so a job waits only where all can take it. */
export interface Intake {
  /** The next job, if it can be had without waiting. */
  poll(): Delivery | undefined;
  /** Resolves with nothing after a failure that passes, and once it has {@link ended}. */
  wait(): Promise<Delivery | undefined>;
  /** No job will come any more. */
  readonly ended: boolean;
  /** Cuts a wait short. It may still give a job that was on its way. */
  end(): void;
  /** After the last delivery is done with. */
  close(): void;
}

/** A queue, whatever carries it. */
export interface Transport {
  submit(job: unknown, signal: AbortSignal | undefined): Promise<void>;
  /** Sends the job, and later settles the call. @throws What keeps it from being sent. */
  request(job: unknown, call: Call): void;
  /** @param report Takes the failures that no call is there to throw. */
  intake(report: (error: unknown) => void): Intake;
}
