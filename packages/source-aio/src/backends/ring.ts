import { setInterval } from 'node:timers';
import { loadLibc } from '@ports/sys/libc';
import {
  isInMemory,
  LONGEST_READ,
  ReadRing,
  readsWithoutThreads,
} from '@ports/sys/uring/read-ring';
import { AIOAREAD } from '../operations/opcodes.js';
import type { Operation } from '../operations/operation.js';
import { performBlocking, performInPool } from './pool.js';
import { copyOut, type Task } from './task.js';

const NEED = {
  syscall: 'aio_read',
  feature: 'rings',
  otherwise: 'the thread pool works without it',
};
const LONGEST_TIMER = 2 ** 31 - 1;

function doNothing(): void {}

/** Writes and flushes would go to the kernel's threads, which are slower than Node's. */
export function suitsRing({ opcode, position, length }: Operation): boolean {
  return opcode === AIOAREAD && position !== undefined && length <= LONGEST_READ;
}

/** This thread's io_uring. */
export class Ring<T extends Task> {
  readonly #ring: ReadRing<T>;
  readonly #keepAlive: NodeJS.Timeout;
  /** For each file system, by its device number. A stale answer costs only speed. */
  readonly #isFaster = new Map<number, boolean | undefined>();
  readonly #onEnd: (task: T) => void;
  /** A descriptor that this batch has found to be in memory. */
  #inMemory = -1;

  /** @throws Whatever says why there can be none. */
  constructor(onEnd: (task: T) => void) {
    if (process.platform !== 'linux') throw new Error('only Linux has it');
    if (process.versions.bun || process.versions.deno) throw new Error('it is used only on Node');
    loadLibc(NEED);
    this.#onEnd = onEnd;
    this.#ring = new ReadRing((task, data) => {
      if (this.#ring.inFlight === 0) this.#keepAlive.unref();
      // The pool has the last word on a failure, so that both backends give the same errors.
      if (!data) return performInPool(task, onEnd);
      copyOut(task, data);
      onEnd(task);
    });
    this.#keepAlive = setInterval(doNothing, LONGEST_TIMER).unref();
  }

  /** Takes a read that suits a ring, unless the pool is faster for its file system. */
  offer(task: T, device: number): boolean {
    const { fd, length, position } = task.operation;
    let isFaster = this.#isFaster.get(device);
    if (isFaster === undefined) this.#isFaster.set(device, (isFaster = readsWithoutThreads(fd)));
    if (isFaster) {
      this.#ring.queue(task, fd, length, position!);
    } else if (fd === this.#inMemory || isInMemory(fd)) {
      // The ring would hand it to a thread, though there is no disk to wait for.
      this.#inMemory = fd;
      performBlocking(task);
      this.#onEnd(task);
    } else {
      return false;
    }
    return true;
  }

  /** Starts all that it has taken, and ends the batch. */
  submit(): void {
    this.#inMemory = -1;
    this.#ring.submit();
    if (this.#ring.inFlight > 0) this.#keepAlive.ref();
  }

  /** Blocks until a read has ended. `false` if there is none. */
  wait(): boolean {
    if (this.#ring.inFlight === 0) return false;
    this.#ring.wait();
    return true;
  }
}
