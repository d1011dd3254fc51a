import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { PortError } from '@ports/core';
import { checkInteger, checkOptions, invalidArgument, showAs } from '@ports/core/validate';
import { transportOf } from '../calls/queue.js';
import { request, type RequestOptions } from '../calls/request.js';
import { atExit } from '../port/at-exit.js';
import { removeTree } from '../port/process-post.js';
import type { PortTransport } from '../port/transport.js';
import { Crew } from './crew.js';
import { loading } from './orders.js';
import { processRuntime, type Runtime, threadRuntime } from './runtimes.js';

export interface PoolOptions {
  /** Workers, each of which runs one job at a time. Default: one for each CPU. */
  size?: number;
  /** Default `'thread'`. `'process'` needs what named ports need. */
  runtime?: 'thread' | 'process';
}

export interface Pool<Job = unknown, Result = unknown> extends AsyncDisposable {
  /**
   * As `request`. A worker that stays in the job past its time-out is replaced. Rejects also with
   * what keeps the module from loading, and with `EBADF` after {@link close}.
   */
  run<Given = Result>(job: Job, options?: RequestOptions): Promise<Given>;
  /** Takes no more jobs, waits for those that it has, and ends the workers. Never rejects. */
  close(): Promise<void>;
}

/** A port has 256 attachments, and the owner needs one. */
const MOST_WORKERS = 255;

class WorkerPool implements Pool {
  readonly #runtime: Runtime;
  readonly #transport: PortTransport;
  readonly #crew: Crew;
  readonly #forgetExit: () => void;
  #closing: Promise<void> | undefined = undefined;

  constructor(runtime: Runtime, module: string, size: number) {
    this.#runtime = runtime;
    const transport = (this.#transport = transportOf('job_pool', runtime.queue) as PortTransport);
    const giveUp = (error: unknown): void => transport.calls?.cancelAll(error);
    this.#crew = new Crew(runtime, transport.annex.words, module, size, giveUp);
    this.#forgetExit = atExit(() => this.#destroy());
    this.#crew.fill();
  }

  run<Result>(job: unknown, options?: RequestOptions): Promise<Result> {
    if (this.#closing) {
      return Promise.reject(new PortError('EBADF', 'job_pool', 'the pool is closed; make another'));
    }
    this.#crew.fill();
    if (options?.timeout !== undefined) this.#crew.watchDeadlines();
    return request(this.#runtime.queue, job, options);
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [inspect.custom](): unknown {
    const { module, size, count: workers } = this.#crew;
    const jobs = this.#transport.calls?.size ?? 0;
    const closed = this.#closing !== undefined;
    return showAs('Pool', { module, runtime: this.#runtime.name, size, workers, jobs, closed });
  }

  async #close(): Promise<void> {
    const { queue } = this.#runtime;
    await this.#transport.calls?.idle();
    queue.end();
    await this.#crew.dismiss();
    await queue.close().catch(() => {});
    this.#destroy();
  }

  #destroy(): void {
    this.#forgetExit();
    if (this.#runtime.directory === undefined) return;
    this.#crew.kill();
    removeTree(this.#runtime.directory);
  }
}

function toModuleUrl(module: unknown): string {
  if (module instanceof URL) return module.href;
  if (typeof module === 'string' && isAbsolute(module)) return pathToFileURL(module).href;
  if (typeof module === 'string' && URL.canParse(module)) return module;
  const expected = "a URL or an absolute path, such as new URL('./work.js', import.meta.url)";
  throw invalidArgument('job_pool', 'moduleUrl', expected, module);
}

/**
 * Starts workers that run jobs with the module's default export, a handler as for `serve`. The pool
 * replaces a worker that dies. It keeps the process alive only while it has jobs, and its workers
 * do not outlive their owner.
 * @throws `EINVAL`, `ENOMEM`, `ENOENT` if this package was bundled; for processes as `openPort`.
 */
export function createPool<Job = unknown, Result = unknown>(
  moduleUrl: URL | string,
  options?: PoolOptions,
): Pool<Job, Result> {
  const module = toModuleUrl(moduleUrl);
  if (loading.has(module)) {
    const message = `${module} makes a pool of itself as it loads, without end; move the handler to a file of its own`;
    throw new PortError('EINVAL', 'job_pool', message);
  }
  const checked = checkOptions('job_pool', options, ['size', 'runtime']);
  const { size = Math.min(availableParallelism(), MOST_WORKERS), runtime = 'thread' } = checked;
  checkInteger('job_pool', 'size', size, 1, MOST_WORKERS);
  if (runtime !== 'thread' && runtime !== 'process') {
    throw invalidArgument('job_pool', 'runtime', "'thread' or 'process'", runtime);
  }
  return new WorkerPool(runtime === 'thread' ? threadRuntime() : processRuntime(), module, size);
}
