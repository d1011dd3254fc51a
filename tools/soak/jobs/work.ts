import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { type Queue, request } from '@ports/jobs';
import type { PortHandle } from '@ports/shared';

export interface Orders {
  role: 'server' | 'requester';
  id: number;
  queue: PortHandle;
}

export interface Job {
  /** Tells one requester's results from another's. */
  salt: number;
  number: number;
}

const fails = ({ number }: Job): boolean => number % 1000 === 999;

/** Now and then too large for a mailbox, so that kills also fall on the way around it. */
const textOf = ({ salt, number }: Job): string =>
  `${salt}:${number}`.padEnd(number % 5000 === 1 ? 300_000 : 0);

export function resultOf(job: Job): string {
  if (fails(job)) throw new RangeError(textOf(job));
  return textOf(job);
}

/** Requests jobs for as long as `more` says so, checks each outcome, and returns how many. */
export async function requestAll(
  queue: Queue,
  inFlight: number,
  more: (made: number) => boolean | Promise<boolean>,
): Promise<number> {
  const salt = randomInt(2 ** 30);
  let made = 0;
  let settled = 0;
  const caller = async (): Promise<void> => {
    for (let number; await more((number = made++));) {
      const job = { salt, number };
      // A request that is lost would otherwise hang the run.
      const outcome = await request(queue, job, { timeout: 60_000 }).catch((error: unknown) => {
        if (fails(job) && error instanceof RangeError) return error.message;
        throw error;
      });
      assert(outcome === textOf(job), `job ${job.number} got another's result`);
      settled++;
    }
  };
  await Promise.all(Array.from({ length: inFlight }, caller));
  return settled;
}
