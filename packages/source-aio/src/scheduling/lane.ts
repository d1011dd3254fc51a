import type { Stats } from 'node:fs';
import type { PortError } from '@ports/core';
import type { Task } from '../backends/task.js';
import { closedError } from '../operations/errors.js';
import { AIOAWRITE, AIOFSYNC, syscallOf } from '../operations/opcodes.js';
import type { Operation } from '../operations/operation.js';
import { Chain, type Link } from './chain.js';
import { HandleHold } from './handle-hold.js';
import { examine, isObstacle, isSameFile, mayAppend } from './open-file.js';

/** An accepted operation, until it has ended. */
export interface Job extends Task {
  /** Runs once, when the job has ended or was withdrawn. */
  readonly onEnd: (error: PortError | undefined, bytes: number) => void;
  readonly lane: Lane;
  readonly mayUseRing: boolean;
  stage: 'held' | 'ready' | 'started' | 'ended';
  inLane: Link<Job> | undefined;
  inSequence: Link<Job> | undefined;
  inReady: Link<Job> | undefined;
}

/** The state is the thread's, as descriptors are: an fsync waits for writes through any port. */
const lanes = new Map<number, Lane>();

/**
 * The unfinished jobs of one descriptor, in the order of submission. What it knows of the file ends
 * with its last job, since the number may then be reused.
 */
export class Lane {
  readonly all = new Chain<Job>();
  /** Those that run one at a time. */
  readonly sequence = new Chain<Job>();
  #hold: HandleHold | undefined = undefined;
  #mayAppend: boolean | undefined = undefined;
  #checkedIn = -1;
  /** The number was seen closed, or naming another file. */
  #isLost = false;

  private constructor(
    private readonly fd: number,
    readonly file: Stats,
  ) {}

  /**
   * The lane for an operation, or why it cannot be accepted. One with a position joins a busy lane
   * without an `fstat`; {@link findObstacle} makes up for that.
   */
  static for(operation: Operation): Lane | PortError {
    const { fd, handle, opcode, position } = operation;
    const lane = lanes.get(fd);
    const hold = lane && lane.#hold;
    if (hold?.isClosing && hold.handle === handle) {
      return closedError(syscallOf(opcode), 'the FileHandle is closed');
    }
    const mayJoin = lane !== undefined && (!handle || !hold || hold.handle === handle);
    if (mayJoin && position !== undefined) return lane;
    const found = examine(syscallOf(opcode), fd);
    if (isObstacle(found)) return found;
    return mayJoin && isSameFile(found, lane.file) ? lane : new Lane(fd, found);
  }

  add(job: Job): void {
    const { opcode, position, handle } = job.operation;
    const isAlone = this.all.first === undefined;
    // A write that is alone can keep order for nothing, which spares the question.
    const keepsOrder =
      position === undefined
        ? opcode !== AIOFSYNC
        : opcode === AIOAWRITE && (isAlone || (this.#mayAppend ??= mayAppend(this.fd)));
    if (isAlone) lanes.set(this.fd, this);
    if (handle) this.#hold ??= new HandleHold(handle);
    job.inLane = this.all.append(job);
    if (keepsOrder) job.inSequence = this.sequence.append(job);
  }

  remove(job: Job): void {
    this.all.remove(job.inLane!);
    if (job.inSequence) this.sequence.remove(job.inSequence);
    if (this.all.first) return;
    this.#retire();
    this.#hold?.release();
    this.#hold = undefined;
  }

  /** Whether no earlier job stands in its way. */
  isClearFor(job: Job): boolean {
    if (job.inSequence) return this.sequence.first === job;
    return job.operation.opcode !== AIOFSYNC || this.all.first === job;
  }

  /**
   * Why the operation must fail, if the number no longer names the lane's file.
   * @param round One `fstat` serves a round, during which no code of the user's runs.
   */
  findObstacle({ opcode, handle }: Operation, round: number): PortError | undefined {
    const { fd } = this;
    if (handle && handle.fd !== fd)
      return closedError(syscallOf(opcode), 'the FileHandle is closed');
    if (this.#checkedIn === round && !this.#isLost) return undefined;
    this.#checkedIn = round;
    const found = examine(syscallOf(opcode), fd);
    if (!this.#isLost && !isObstacle(found) && isSameFile(found, this.file)) return undefined;
    this.#isLost = true;
    this.#retire();
    if (isObstacle(found) && found.code === 'ESPIPE') return found;
    return closedError(syscallOf(opcode), `fd ${fd} was closed under unfinished requests`);
  }

  /** Later requests get a new lane. */
  #retire(): void {
    if (lanes.get(this.fd) === this) lanes.delete(this.fd);
  }
}
