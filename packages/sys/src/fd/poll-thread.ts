import { readSync, writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { native } from '../libc.js';
import { PROTOTYPES } from '../prototypes.js';
import { POSIX } from './abi.js';
import { closePrivate, closeUntracked, makePrivate } from './files.js';
import { openPair } from './pairs.js';
import { PollFds } from './pollfds.js';

/**
 * A thread inside poll(2) cannot be terminated, and keeps the files that it polls open. Neither
 * matters unless its owner was terminated or a file was closed plainly; this bounds both.
 */
const LONGEST_POLL_MS = 500;

// koffi aborts the process if a thread is terminated while loading it. A shared cell lets the owner
// forbid the loading, or wait it out.
const [ALLOWED, LOADING, OVER] = [0, 1, 2];
const LONGEST_LOAD_MS = 10_000;

// Text, not a file, so that it survives the user's bundler.
const THREAD_SOURCE = `
  const { parentPort, workerData: { koffiPath, prototype, load } } = require('node:worker_threads');
  let poll;
  if (Atomics.compareExchange(load, 0, ${ALLOWED}, ${LOADING}) === ${ALLOWED}) {
    try {
      poll = require(koffiPath).load(null).func(prototype);
    } finally {
      Atomics.store(load, 0, ${OVER});
      Atomics.notify(load, 0);
    }
    parentPort.on('message', (words) => {
      while (poll(words, words.length / 2, ${LONGEST_POLL_MS}) === 0);
      parentPort.postMessage(null);
    });
  }`;

const BYTE = new Uint8Array(1);

function openPrivatePipe(): [number, number] {
  const [readEnd, writeEnd] = openPair('pipe', true, 'port_associate');
  let kept;
  try {
    kept = makePrivate(readEnd);
  } catch (error) {
    closeUntracked(writeEnd);
    throw error;
  }
  try {
    return [kept, makePrivate(writeEnd)];
  } catch (error) {
    closePrivate(kept);
    throw error;
  }
}

/**
 * Sleeps in poll(2) on behalf of the event loop, and wakes it. It is a thread of its own because a
 * sleeper in libuv's small pool would hold up file I/O.
 */
export class PollThread {
  readonly #pipe = openPrivatePipe();
  readonly #onWake: () => void;
  readonly #onFailure: (error: unknown) => void;
  #worker: Worker | undefined;
  #state: 'idle' | 'polling' | 'interrupted' = 'idle';
  readonly #load = new Int32Array(new SharedArrayBuffer(4));

  constructor(onWake: () => void, onFailure: (error: unknown) => void) {
    this.#onWake = onWake;
    this.#onFailure = onFailure;
    process.on('exit', this.#prepareToTerminate);
  }

  get idle(): boolean {
    return this.#state === 'idle';
  }

  /** Calls `onWake` or `onFailure` once: when a descriptor is ready, or after `interrupt`. */
  watch(wanted: Map<number, number>): void {
    try {
      this.#worker ??= this.#start();
    } catch (error) {
      return this.#onFailure(error);
    }
    this.#state = 'polling';
    this.#worker.postMessage(new PollFds(wanted.set(this.#pipe[0], POSIX.POLLIN)).words);
  }

  interrupt(): void {
    if (this.#state !== 'polling') return;
    this.#state = 'interrupted';
    writeSync(this.#pipe[1], BYTE);
  }

  async close(): Promise<void> {
    process.off('exit', this.#prepareToTerminate);
    this.#prepareToTerminate();
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
    this.#pipe.forEach(closePrivate);
  }

  readonly #prepareToTerminate = (): void => {
    this.interrupt();
    Atomics.compareExchange(this.#load, 0, ALLOWED, OVER);
    Atomics.wait(this.#load, 0, LOADING, LONGEST_LOAD_MS);
  };

  #start(): Worker {
    Atomics.store(this.#load, 0, ALLOWED);
    // It gets none of the program's preloads, and leaves the program's stdout and stderr alone.
    const isolation = { execArgv: [], env: {}, stdout: true, stderr: true };
    const worker = new Worker(THREAD_SOURCE, {
      eval: true,
      workerData: { koffiPath: native().path, prototype: PROTOTYPES.poll, load: this.#load },
      ...isolation,
    });
    worker.on('message', () => {
      if (this.#worker !== worker) return;
      this.#becomeIdle();
      this.#onWake();
    });
    worker.on('error', (error) => {
      if (this.#worker !== worker) return;
      this.#worker = undefined;
      this.#becomeIdle();
      this.#onFailure(error);
    });
    worker.unref();
    return worker;
  }

  #becomeIdle(): void {
    if (this.#state === 'interrupted') readSync(this.#pipe[0], BYTE);
    this.#state = 'idle';
  }
}
