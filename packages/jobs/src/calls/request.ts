import { checkDuration, checkOptions, checkSignal } from '@ports/core/validate';
import { Call } from '../contract/call.js';
import { type Queue, transportOf } from './queue.js';

export interface SubmitOptions {
  /** Rejects the call with `signal.reason`. */
  signal?: AbortSignal;
}

export interface RequestOptions extends SubmitOptions {
  /** Milliseconds for the whole request, waiting in the queue included. Default: forever. */
  timeout?: number;
}

const REQUEST_KEYS = ['timeout', 'signal'] as const;

/**
 * Has a server run the job, at least once, and settles once with what its handler returned or
 * threw. It waits for room in a full queue, and keeps the process alive. After a time-out or an
 * abort, a job that has not started is skipped, and a running handler's `signal` aborts.
 *
 * Rejects also with `ETIMEDOUT`, the signal's reason, `EOWNERDEAD` if the job kills its servers,
 * `EMSGSIZE` or `EINVAL` if the job or its result is too large or cannot be copied, `EBADF` if the
 * queue is closed, `EPIPE` if it has ended, `ENOSPC`, `EINVAL`; on NATS as `natsQueue`.
 */
export function request<Result = unknown>(
  queue: Queue,
  job: unknown,
  options?: RequestOptions,
): Promise<Result> {
  return new Promise<Result>((resolve, reject) => {
    const transport = transportOf('job_request', queue);
    const { timeout = Infinity, signal } = checkOptions('job_request', options, REQUEST_KEYS);
    checkDuration('job_request', 'timeout', timeout);
    checkSignal('job_request', signal);
    if (signal?.aborted) throw signal.reason;
    transport.request(job, new Call(resolve, reject, timeout, signal));
  });
}

/**
 * Queues a job whose result nobody waits for, and resolves once the queue has it. It waits for
 * room in a full queue.
 *
 * Rejects with the signal's reason, `EMSGSIZE`, `EBADF`, `EPIPE`, `EINVAL`; on NATS as `natsQueue`.
 */
export async function submit(queue: Queue, job: unknown, options?: SubmitOptions): Promise<void> {
  const transport = transportOf('job_submit', queue);
  const { signal } = checkOptions('job_submit', options, ['signal']);
  checkSignal('job_submit', signal);
  if (signal?.aborted) throw signal.reason;
  await transport.submit(job, signal);
}
