import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { createPool, request } from '@ports/jobs';
import { openPort } from '@ports/shared/process';
import { Piscina } from 'piscina';
import { Tinypool } from 'tinypool';
import { connectionTo, loadBullMq } from './bullmq.js';
import { startRedis } from './redis.js';
import type { Job, Result } from './work.js';

export interface Contender extends AsyncDisposable {
  run(job: Job): Promise<Result>;
}

const WORK = new URL('./work.js', import.meta.url);
export const WORKERS = 2;

const contender = (run: Contender['run'], close: () => Promise<unknown>): Contender => ({
  run,
  [Symbol.asyncDispose]: async () => void (await close()),
});

async function startServer(args: string[], serialization?: 'advanced'): Promise<ChildProcess> {
  const child = fork(new URL('./server.js', import.meta.url), args, { serialization });
  await once(child, 'message');
  return child;
}

function stop(child: ChildProcess): Promise<unknown> {
  child.disconnect();
  return once(child, 'exit');
}

export async function byRequest(): Promise<Contender> {
  const name = `bench-jobs-${process.pid}`;
  const queue = openPort(name, { create: true, acknowledge: true });
  const child = await startServer(['ports', name]);
  return contender(
    (job) => request(queue, job),
    () => stop(child).then(() => queue.close()),
  );
}

/** Requests as they are written by hand: an id, and a map of those that wait. */
export async function byChildSend(serialization?: 'advanced'): Promise<Contender> {
  const child = await startServer(['ipc'], serialization);
  const waiting = new Map<number, (result: Result) => void>();
  let next = 0;
  child.on('message', ({ id, result }: { id: number; result: Result }) => {
    waiting.get(id)!(result);
    waiting.delete(id);
  });
  const run = (job: Job): Promise<Result> =>
    new Promise((resolve) => {
      waiting.set(++next, resolve);
      child.send({ id: next, job });
    });
  return contender(run, () => stop(child));
}

export async function byBullMq(): Promise<Contender> {
  const { Queue, QueueEvents } = await loadBullMq();
  const redis = await startRedis();
  const queue = new Queue('bench', connectionTo(redis.port));
  const events = new QueueEvents('bench', connectionTo(redis.port));
  for (const client of [queue, events]) client.setMaxListeners(0);
  const child = await startServer(['bullmq', `${redis.port}`]);
  await events.waitUntilReady();
  // A job that is removed at once may be gone before its requester has begun to wait.
  const options = { removeOnComplete: 1000 };
  const run = async (job: Job): Promise<Result> =>
    (await queue.add('job', job, options)).waitUntilFinished(events);
  return contender(run, async () => {
    await Promise.all([stop(child), queue.close(), events.close()]);
    await redis[Symbol.asyncDispose]();
  });
}

export const byPool = (): Contender => createPool<Job, Result>(WORK, { size: WORKERS });

export function byPeerPool(
  name: 'piscina' | 'tinypool',
  concurrentTasksPerWorker: number,
): Contender {
  const threads = { minThreads: WORKERS, maxThreads: WORKERS };
  const options = { filename: WORK.href, ...threads, concurrentTasksPerWorker };
  const pool = name === 'piscina' ? new Piscina(options) : new Tinypool(options);
  return contender(
    (job) => pool.run(job) as Promise<Result>,
    () => pool.destroy(),
  );
}
