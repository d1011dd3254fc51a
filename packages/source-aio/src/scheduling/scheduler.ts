import { setImmediate } from 'node:timers';
import type { PortError } from '@ports/core';
import { performBlocking, performInPool } from '../backends/pool.js';
import { Ring, suitsRing } from '../backends/ring.js';
import { hasLostBuffer } from '../backends/task.js';
import { lostBufferError, systemError } from '../operations/errors.js';
import { AIOAREAD, syscallOf } from '../operations/opcodes.js';
import type { Operation } from '../operations/operation.js';
import { Chain } from './chain.js';
import type { Job, Lane } from './lane.js';

/** What a backend has been given cannot be taken back, so the rest wait here. A ring has room for all. */
const MOST_STARTED = 64;

const ready = new Chain<Job>();
/** Back from a backend, and not yet ended. */
const returned: Job[] = [];
const RESOLVED = Promise.resolve();
let started = 0;
let startIsDue = false;
/** Counts the times that the user's code may have run. */
let round = 0;
let ring: Ring<Job> | undefined;
let whyNoRing: Error | undefined;

/** Opens this thread's ring, once. Returns the reason if there can be none. */
export function openRing(): Error | undefined {
  try {
    if (!whyNoRing) ring ??= new Ring(onReturn);
  } catch (error) {
    whyNoRing = error as Error;
  }
  return whyNoRing;
}

/** Accepts an operation. It starts once the running code is done, at the earliest. */
export function enqueue(
  operation: Operation,
  lane: Lane,
  mayUseRing: boolean,
  onEnd: Job['onEnd'],
): Job {
  const job: Job = {
    operation,
    onEnd,
    lane,
    mayUseRing,
    stage: 'held',
    failure: undefined,
    bytes: 0,
    inLane: undefined,
    inSequence: undefined,
    inReady: undefined,
  };
  lane.add(job);
  releaseIfClear(job);
  return job;
}

export function canWithdraw(job: Job): boolean {
  return job.stage === 'held' || job.stage === 'ready';
}

export function end(job: Job, error: PortError | undefined): void {
  const { lane } = job;
  if (job.stage === 'ready') ready.remove(job.inReady!);
  job.stage = 'ended';
  lane.remove(job);
  releaseIfClear(lane.all.first);
  releaseIfClear(lane.sequence.first);
  job.onEnd(error, error ? 0 : job.bytes);
}

/** Does a blocking wait's I/O, for which the pool could not report back. `false` if there is none. */
export function runOneBlocking(): boolean {
  publishReturned();
  const job = ready.first;
  if (!job) return ring?.wait() ?? false;
  if (begin(job)) {
    performBlocking(job);
    publish(job);
  }
  return true;
}

function releaseIfClear(job: Job | undefined): void {
  if (job?.stage !== 'held' || !job.lane.isClearFor(job)) return;
  job.stage = 'ready';
  job.inReady = ready.append(job);
  if (startIsDue) return;
  startIsDue = true;
  void RESOLVED.then(startInNewRound);
}

function startInNewRound(): void {
  round++;
  startReady();
}

function startReady(): void {
  for (let job; started < MOST_STARTED && (job = ready.first);) {
    if (!begin(job)) continue;
    started++;
    if (!offerToRing(job)) performInPool(job, onReturn);
  }
  ring?.submit();
  startIsDue = false;
}

function offerToRing(job: Job): boolean {
  const { file } = job.lane;
  if (!job.mayUseRing || !suitsRing(job.operation)) return false;
  const device = file.isFile() ? file.dev : file.isBlockDevice() ? -file.rdev : undefined;
  return device !== undefined && !openRing() && ring!.offer(job, device);
}

/** Ends the job instead, and returns `false`, if its descriptor or buffer has changed meanwhile. */
function begin(job: Job): boolean {
  const { operation } = job;
  ready.remove(job.inReady!);
  job.stage = 'started';
  const obstacle = job.lane.findObstacle(operation, round) ?? findLostBuffer(operation);
  if (obstacle) end(job, obstacle);
  return !obstacle;
}

function findLostBuffer(operation: Operation): PortError | undefined {
  return hasLostBuffer(operation) ? lostBufferError(syscallOf(operation.opcode)) : undefined;
}

/**
 * The results of one turn of the event loop are published together. The consumer then gets a batch
 * and answers with a burst, which costs few system calls, or one waking of the pool's threads.
 */
function onReturn(job: Job): void {
  if (returned.push(job) === 1) setImmediate(endTurn);
}

function endTurn(): void {
  publishReturned();
  startReady();
}

function publishReturned(): void {
  round++;
  const jobs = returned.splice(0);
  started -= jobs.length;
  for (const job of jobs) publish(job);
}

function publish(job: Job): void {
  const { operation, failure } = job;
  if (failure) return end(job, systemError(syscallOf(operation.opcode), operation.fd, failure));
  // A pool thread looks the number up late, so only now is it known which file was written.
  const obstacle =
    operation.opcode === AIOAREAD ? undefined : job.lane.findObstacle(operation, round);
  end(job, obstacle ?? findLostBuffer(operation));
}
