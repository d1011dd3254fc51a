// Decides when each request starts. The state is the thread's, not a port's, because descriptors
// and the thread pool are: an fsync waits for writes that were submitted through any port.
import type { PortError } from '@ports/core';
import { Chain, type Link } from './chain.js';
import { closedHandleError, findObstacle, systemError } from './descriptor.js';
import { AIOFSYNC, syscallOf } from './opcodes.js';
import { isSequential, type Operation, perform, performBlocking } from './operation.js';

/** Node cannot take back what its pool has been given, so the rest wait here, cancellable. */
const MOST_IN_POOL = 64;

/** The unfinished jobs of one descriptor, in the order of submission. */
interface Lane {
  readonly all: Chain<Job>;
  readonly sequential: Chain<Job>;
}

export interface Job {
  readonly operation: Operation;
  /** Runs once, when the job has ended or was withdrawn. */
  readonly onEnd: (error: PortError | undefined, bytes: number) => void;
  readonly lane: Lane;
  stage: 'held' | 'ready' | 'started' | 'ended';
  failure: unknown;
  bytes: number;
  inLane: Link<Job> | undefined;
  inSequence: Link<Job> | undefined;
  inReady: Link<Job> | undefined;
}

const lanes = new Map<number, Lane>();
const ready = new Chain<Job>();
/** Back from the pool, and not yet ended. */
const returned: Job[] = [];
const RESOLVED = Promise.resolve();
let inPool = 0;
let startIsDue = false;

/**
 * Why the operation cannot be accepted. No verdict outlives the descriptor's requests, since its
 * number may then be reused. While there are some, a call with a position needs no `fstat`: the
 * kernel fails it at once on a pipe, socket or terminal.
 */
export function screen(operation: Operation): PortError | undefined {
  if (operation.position !== undefined && lanes.has(operation.fd)) return undefined;
  return findObstacle(syscallOf(operation.opcode), operation.fd);
}

/** Accepts an operation. It starts once the running code is done, at the earliest. */
export function enqueue(operation: Operation, onEnd: Job['onEnd']): Job {
  let lane = lanes.get(operation.fd);
  if (!lane) lanes.set(operation.fd, (lane = { all: new Chain(), sequential: new Chain() }));
  const job: Job = {
    operation,
    onEnd,
    lane,
    stage: 'held',
    failure: undefined,
    bytes: 0,
    inLane: undefined,
    inSequence: undefined,
    inReady: undefined,
  };
  job.inLane = lane.all.append(job);
  if (isSequential(operation)) job.inSequence = lane.sequential.append(job);
  releaseIfFree(job);
  return job;
}

export function canWithdraw(job: Job): boolean {
  return job.stage === 'held' || job.stage === 'ready';
}

export function end(job: Job, error: PortError | undefined, bytes = 0): void {
  const { lane } = job;
  if (job.stage === 'ready') ready.remove(job.inReady!);
  job.stage = 'ended';
  lane.all.remove(job.inLane!);
  if (job.inSequence) lane.sequential.remove(job.inSequence);
  if (lane.all.first) releaseIfFree(lane.all.first);
  else lanes.delete(job.operation.fd);
  if (lane.sequential.first) releaseIfFree(lane.sequential.first);
  job.onEnd(error, bytes);
}

/** Does a blocking wait's I/O, for which the pool could not report back. `false` if there is none. */
export function runOneBlocking(): boolean {
  publishReturned();
  const job = ready.first;
  if (job && begin(job)) {
    try {
      job.bytes = performBlocking(job.operation);
    } catch (error) {
      job.failure = error;
    }
    publish(job);
  }
  return job !== undefined;
}

function releaseIfFree(job: Job): void {
  if (job.stage !== 'held') return;
  if (job.inSequence && job.lane.sequential.first !== job) return;
  if (job.operation.opcode === AIOFSYNC && job.lane.all.first !== job) return;
  job.stage = 'ready';
  job.inReady = ready.append(job);
  if (startIsDue) return;
  startIsDue = true;
  void RESOLVED.then(startReady);
}

function startReady(): void {
  for (let job; inPool < MOST_IN_POOL && (job = ready.first);) if (begin(job)) handToPool(job);
  startIsDue = false;
}

/** Ends the job instead, and returns `false`, if its descriptor has changed while it waited. */
function begin(job: Job): boolean {
  const { fd, handle, opcode } = job.operation;
  ready.remove(job.inReady!);
  job.stage = 'started';
  let obstacle: PortError | undefined;
  if (handle && handle.fd !== fd) obstacle = closedHandleError(syscallOf(opcode));
  else if (job.inSequence) obstacle = findObstacle(syscallOf(opcode), fd);
  if (obstacle) end(job, obstacle);
  return !obstacle;
}

function handToPool(job: Job): void {
  inPool++;
  // The results of one turn of the event loop are published together. The consumer then gets a
  // batch and answers with a burst, which wakes the pool's threads once instead of once a request.
  const onResult = (failure: unknown, bytes = 0): void => {
    job.failure = failure;
    job.bytes = bytes;
    if (returned.push(job) === 1) setImmediate(endTurn);
  };
  try {
    perform(job.operation, onResult);
  } catch (error) {
    onResult(error);
  }
}

function publishReturned(): void {
  const jobs = returned.splice(0);
  inPool -= jobs.length;
  for (const job of jobs) publish(job);
}

function endTurn(): void {
  publishReturned();
  startReady();
}

function publish(job: Job): void {
  const { opcode, fd } = job.operation;
  if (job.failure) end(job, systemError(syscallOf(opcode), fd, job.failure));
  else end(job, undefined, job.bytes);
}
