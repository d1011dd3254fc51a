// JavaScript is told nothing when another thread ends, so the system is asked.
import { randomUUID } from 'node:crypto';
import { existsSync, fstatSync, openSync, readFileSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import type { Identity } from '../members/backend.js';
import { errorCode, systemError } from '../members/system-error.js';

export interface ThreadLiveness {
  /** The calling thread's identity. */
  identify(): Identity;
  isAlive(identity: Identity): boolean;
}

/** The main thread outlives all others, so nobody need ask after it. */
const MAIN_THREAD = 0x7fffffff;

/** A 32-bit proof that is never 0. */
const toProof = (value: bigint): number => Number(BigInt.asIntN(32, value << 1n)) | 1;

function readTask(path: string): Identity {
  const stat = readFileSync(`${path}/stat`, 'latin1');
  // The thread's name, in brackets, may hold spaces. Its start time tells it from a later one.
  const startTime = stat.slice(stat.lastIndexOf(')') + 2).split(' ')[19];
  return { token: parseInt(stat, 10), proof: toProof(BigInt(startTime)) };
}

/** Linux lists a process's threads. */
export const byTaskList: ThreadLiveness = {
  identify: () => readTask('/proc/thread-self'),
  isAlive({ token, proof }) {
    const path = `/proc/self/task/${token}`;
    try {
      const task = readTask(path);
      return proof === 0 || task.proof === proof;
    } catch {
      // Reading needs a free descriptor, and this does not.
      return existsSync(path);
    }
  },
};

/** Elsewhere a worker holds a nameless file open, which Node closes when the worker ends. */
export const byWitnessFile: ThreadLiveness = {
  identify() {
    const path = join(tmpdir(), `ports-${randomUUID()}`);
    const fd = openSync(path, 'wx', 0o600);
    unlinkSync(path);
    return { token: fd + 1, proof: fileProof(fd) };
  },
  isAlive({ token, proof }) {
    try {
      const current = fileProof(token - 1);
      return proof === 0 || current === proof;
    } catch (error) {
      return errorCode(error) !== 'EBADF';
    }
  },
};

function fileProof(fd: number): number {
  const { ino, mtimeNs } = fstatSync(fd, { bigint: true });
  return toProof(ino ^ mtimeNs);
}

let chosen: ThreadLiveness | undefined;
let ownIdentity: Identity | undefined;

const method = (): ThreadLiveness =>
  (chosen ??= existsSync('/proc/thread-self/stat') ? byTaskList : byWitnessFile);

export const threadLiveness: ThreadLiveness = {
  identify() {
    try {
      return (ownIdentity ??= isMainThread
        ? { token: MAIN_THREAD, proof: 1 }
        : method().identify());
    } catch (error) {
      throw systemError(error, 'cannot identify this thread');
    }
  },
  isAlive: (identity) => identity.token === MAIN_THREAD || method().isAlive(identity),
};
