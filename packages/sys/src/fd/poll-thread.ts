import { readSync, writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { errnoName, libc, native } from '../libc.js';
import { PROTOTYPES } from '../prototypes.js';
import { POSIX } from './abi.js';
import { closePrivate, closeUntracked, openPrivate } from './files.js';
import { openPair } from './pairs.js';
import { type Ready, readyAmong, toPollFds } from './pollfds.js';

/**
 * A thread inside poll(2) cannot be terminated, and keeps the files that it polls open. Neither
 * matters unless its owner was terminated or a file was closed plainly; this bounds both.
 */
const LONGEST_POLL_MS = 500;

const LONGEST_LOAD_MS = 10_000;

// Text, not a file, so that it survives the user's bundler.
const THREAD_SOURCE = `
  const { parentPort, workerData } = require('node:worker_threads');
  const { koffiPath, prototype, mayLoad, pipe } = workerData;
  parentPort.once('message', () => {
    let poll;
    Atomics.wait(mayLoad, 0, 0);
    try {
      poll = require(koffiPath).load(null).func(prototype);
    } finally {
      require('node:fs').writeSync(pipe, 'x');
    }
    parentPort.on('message', (words) => {
      while (poll(words, words.length / 2, ${LONGEST_POLL_MS}) === 0);
      parentPort.postMessage(words);
    });
    parentPort.postMessage(new Int32Array(0));
  });
  parentPort.postMessage('started');`;

const BYTE = new Uint8Array(1);

function openPrivatePipe(): number[] {
  const ends = openPair('pipe', true, 'port_associate');
  const kept: number[] = [];
  try {
    for (const end of ends) kept.push(openPrivate('pipe', () => end));
    return kept;
  } catch (error) {
    kept.forEach(closePrivate);
    ends.slice(kept.length).forEach(closeUntracked);
    throw error;
  }
}

/**
 * Sleeps in poll(2) on behalf of the event loop, and wakes it. It is a thread of its own because a
 * sleeper in libuv's small pool would hold up file I/O.
 */
export class PollThread {
  readonly #pipe = openPrivatePipe();
  readonly #onWake: (ready: Ready[]) => void;
  readonly #onFailure: (error: unknown) => void;
  #worker: Worker | undefined;
  #state: 'idle' | 'starting' | 'polling' | 'interrupted' = 'idle';

  constructor(onWake: (ready: Ready[]) => void, onFailure: (error: unknown) => void) {
    this.#onWake = onWake;
    this.#onFailure = onFailure;
    process.on('exit', this.interrupt);
  }

  get idle(): boolean {
    return this.#state === 'idle';
  }

  /**
   * Calls `onWake` or `onFailure` once: when a descriptor is ready, after `interrupt`, or, the
   * first time, when the thread has started.
   */
  watch(wanted: Map<number, number>): void {
    if (!this.#worker) return this.#start();
    this.#state = 'polling';
    this.#worker.postMessage(toPollFds(wanted.set(this.#pipe[0], POSIX.POLLIN)));
  }

  readonly interrupt = (): void => {
    if (this.#state !== 'polling') return;
    this.#state = 'interrupted';
    writeSync(this.#pipe[1], BYTE);
  };

  async close(): Promise<void> {
    process.off('exit', this.interrupt);
    this.interrupt();
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
    this.#pipe.forEach(closePrivate);
  }

  #start(): void {
    const mayLoad = new Int32Array(new SharedArrayBuffer(4));
    const recipe = { koffiPath: native().path, prototype: PROTOTYPES.poll };
    const workerData = { ...recipe, mayLoad, pipe: this.#pipe[1] };
    // It gets none of the program's preloads, and leaves the program's stdout and stderr alone.
    const isolation = { execArgv: [], env: {}, stdout: true, stderr: true };
    let worker: Worker;
    try {
      worker = this.#worker = new Worker(THREAD_SOURCE, { eval: true, workerData, ...isolation });
    } catch (error) {
      return this.#onFailure(error);
    }
    this.#state = 'starting';
    worker.on('message', (message: 'started' | Int32Array) => {
      if (this.#worker !== worker) return;
      if (message === 'started') return this.#waitOutLoading(worker, mayLoad);
      this.#becomeIdle();
      this.#onWake(readyAmong(message));
    });
    worker.on('error', (error) => {
      if (this.#worker !== worker) return;
      this.#worker = undefined;
      this.#becomeIdle();
      this.#onFailure(error);
    });
    worker.unref();
  }

  /**
   * koffi aborts the process if a thread is terminated while loading it, and the helper is
   * terminated with its owner. So it loads only while the owner is inside a native call.
   */
  #waitOutLoading(worker: Worker, mayLoad: Int32Array): void {
    const poll = libc('poll');
    const pipe = toPollFds(new Map([[this.#pipe[0], POSIX.POLLIN]]));
    worker.postMessage('load');
    Atomics.store(mayLoad, 0, 1);
    Atomics.notify(mayLoad, 0);
    let count = poll(pipe, 1, LONGEST_LOAD_MS);
    while (count < 0 && errnoName() === 'EINTR') count = poll(pipe, 1, LONGEST_LOAD_MS);
    // The helper writes its byte before its next message or its error.
    this.#state = 'interrupted';
  }

  #becomeIdle(): void {
    if (this.#state === 'interrupted') readSync(this.#pipe[0], BYTE);
    this.#state = 'idle';
  }
}
