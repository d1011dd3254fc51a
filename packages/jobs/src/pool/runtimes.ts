import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync } from 'node:fs';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { PortError } from '@ports/core';
import { createSharedPort, type SharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { fileError, removeTree } from '../port/process-post.js';
import { LIFELINE_FD, type Orders } from './orders.js';

export interface WorkerListener {
  message(message: unknown): void;
  /** It could not start, or has thrown and is about to exit. */
  error(error: unknown): void;
  exit(): void;
}

/** Where a pool's workers run. */
export interface Runtime {
  readonly name: 'thread' | 'process';
  readonly queue: SharedPort;
  readonly directory?: string;
  /** Starts a worker that does not keep this process alive, and returns the way to kill it. */
  start(orders: Orders, listener: WorkerListener): () => void;
}

const SHARED_MEMORY = '/dev/shm';
/** Node's flags that say what to run or how to watch it, with the value that follows some. */
const OWNER_FLAG = /^(-[ep]+|--(eval|print|input-type|inspect|debug-port|watch|test)(\b.*)?)$/s;

function workerProgram(): URL {
  const program = import.meta.url ? new URL('worker.js', import.meta.url) : undefined;
  if (program && existsSync(program) && existsSync(new URL('nats.js', program))) return program;
  const message = "the workers' program is missing; keep @ports/jobs external to your bundle";
  throw new PortError('ENOENT', 'job_pool', message);
}

/** Loaders and limits pass to the workers. */
function inheritedFlags(): string[] {
  return process.execArgv.filter((flag, index, flags) => {
    const isValue = !flag.startsWith('-') && index > 0;
    return !OWNER_FLAG.test(isValue ? flags[index - 1] : flag);
  });
}

export function threadRuntime(): Runtime {
  // As code, since a thread inherits `--input-type` and then refuses a file.
  const code = `import(${JSON.stringify(workerProgram())})`;
  return {
    name: 'thread',
    queue: createSharedPort({ acknowledge: true }),
    start(workerData, listener) {
      const worker = new Worker(code, { eval: true, workerData });
      worker.on('message', (message) => listener.message(message));
      worker.on('error', (error) => listener.error(error)).on('exit', () => listener.exit());
      worker.unref();
      return () => void worker.terminate();
    },
  };
}

function makeDirectory(): string {
  if (process.platform !== 'linux') {
    throw new PortError('ENOTSUP', 'job_pool', "a pool of processes needs Linux; use 'thread'");
  }
  try {
    return mkdtempSync(`${SHARED_MEMORY}/ports-pool-`);
  } catch (cause) {
    throw fileError('job_pool', SHARED_MEMORY, cause);
  }
}

export function processRuntime(): Runtime {
  const command = [...inheritedFlags(), fileURLToPath(workerProgram())];
  const directory = makeDirectory();
  const start: Runtime['start'] = (orders, listener) => {
    const child = spawn(process.execPath, [...command, JSON.stringify(orders)], {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc', 'pipe'],
      serialization: 'advanced',
      // Ctrl-C is for the owner, which may want its jobs finished.
      detached: true,
    });
    child.on('message', (message) => listener.message(message));
    child.on('error', (error) => {
      listener.error(error);
      if (child.pid === undefined) listener.exit();
    });
    const lifeline = child.stdio?.[LIFELINE_FD] as Socket | undefined;
    child.on('exit', () => {
      lifeline?.destroy();
      listener.exit();
    });
    lifeline?.on('error', () => {}).unref();
    // Bun has no such call.
    child.channel?.unref?.();
    child.unref();
    return () => void child.kill('SIGKILL');
  };
  try {
    const queue = openPort('jobs', { create: true, acknowledge: true, directory });
    return { name: 'process', queue, directory, start };
  } catch (error) {
    removeTree(directory);
    throw error;
  }
}
