import { inspect } from 'node:util';
import { checkInteger, checkOptions, invalidArgument, showAs } from '@ports/core/validate';
import { MOST_DEATHS } from './blame.js';
import type { JobContext } from './context.js';
import { JobLoop } from './job-loop.js';
import { type Queue, transportOf } from './queue.js';

export interface ServeOptions<Job = unknown> {
  /** Most jobs to run at once. Default 1. */
  concurrency?: number;
  /** Servers that one job may kill before it fails with `EOWNERDEAD`. Default 5. */
  maxDeliveries?: number;
  /**
   * Takes the failure of a job that nobody waits for, and with no job a failure of the queue.
   * Default: prints it to standard error.
   */
  onError?: (error: unknown, job: Job | undefined) => void;
}

export interface JobServer extends AsyncDisposable {
  /** Takes no more jobs, and resolves when those that run have answered. Never rejects. */
  close(): Promise<void>;
}

const KEYS = ['concurrency', 'maxDeliveries', 'onError'] as const;

function printError(error: unknown): void {
  console.error('@ports/jobs: nobody waits for this failure:', error);
}

export class Server implements JobServer {
  readonly #loop: JobLoop;

  constructor(loop: JobLoop) {
    this.#loop = loop;
  }

  /** Resolves when the server has stopped, as it does by itself when its queue ends. */
  static finished(server: JobServer): Promise<void> {
    return (server as Server).#loop.finished;
  }

  close(): Promise<void> {
    this.#loop.stop();
    return this.#loop.finished;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [inspect.custom](): unknown {
    const { running, closed, settings } = this.#loop;
    const { concurrency, maxDeliveries } = settings;
    return showAs('JobServer', { running, concurrency, maxDeliveries, closed });
  }
}

/**
 * Runs the queue's jobs, and keeps the process alive, until it is closed, or the queue is closed,
 * has ended or is in alert mode. What the handler returns or throws ends the job; only a server's
 * death runs it again.
 * @throws `EBADF`, `EINVAL`.
 */
export function serve<Job = unknown>(
  queue: Queue,
  handler: (job: Job, context: JobContext) => unknown,
  options?: ServeOptions<Job>,
): JobServer {
  const transport = transportOf('job_serve', queue);
  const checked = checkOptions('job_serve', options, KEYS);
  const { concurrency = 1, maxDeliveries = 5, onError = printError } = checked;
  for (const [name, value] of Object.entries({ handler, onError })) {
    if (typeof value !== 'function') throw invalidArgument('job_serve', name, 'a function', value);
  }
  checkInteger('job_serve', 'concurrency', concurrency, 1, 2 ** 31 - 1);
  checkInteger('job_serve', 'maxDeliveries', maxDeliveries, 1, MOST_DEATHS);
  return new Server(new JobLoop(transport, { handler, concurrency, maxDeliveries, onError }));
}
