import { parentPort, Worker, workerData } from 'node:worker_threads';
import { invalidArgument } from '@ports/core/validate';
import { attachPort } from '@ports/shared';
import { annexOf } from '@ports/shared/internal';
import { Context, type JobContext } from '../calls/context.js';
import { serve, Server } from '../calls/serve.js';
import { LONGEST_TIMER, now } from '../contract/clock.js';
import { describeFailure } from '../contract/failure.js';
import { LIFELINE_FD, loading, type Orders, type Report } from './orders.js';

type Handler = (job: unknown, context: JobContext) => unknown;

/** A thread of its own, because the main one may be in a job that never yields. */
const WATCHDOG = `
  const { workerData: directory } = require('node:worker_threads');
  const lifeline = new (require('node:net').Socket)({ fd: ${LIFELINE_FD}, writable: false });
  lifeline.on('error', () => {}).resume().on('close', () => {
    try {
      require('node:fs').rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
    } finally {
      process.kill(process.pid, 'SIGKILL');
    }
  });
`;

function report(portsPool: Report['portsPool']): void {
  if (parentPort) parentPort.postMessage({ portsPool });
  // If the owner has gone, the watchdog ends this process.
  else process.send!({ portsPool }, () => {});
}

async function load(module: string): Promise<Handler> {
  loading.add(module);
  const { default: handler } = (await import(module)) as { default?: unknown };
  loading.delete(module);
  if (typeof handler === 'function') return handler as Handler;
  throw invalidArgument('job_pool', `the default export of ${module}`, 'a function', handler);
}

/** Shows the owner the deadline's low bits, for as long as a job that has one runs. */
function showingDeadlines(handler: Handler, words: Int32Array, word: number): Handler {
  const runTimed = async (
    job: unknown,
    context: JobContext,
    deadline: number,
  ): Promise<unknown> => {
    Atomics.store(words, word, deadline | 1);
    try {
      return await handler(job, context);
    } finally {
      Atomics.store(words, word, 0);
    }
  };
  return (job, context) => {
    const deadline = Context.deadlineOf(context);
    const isNear = deadline < Infinity && deadline - now() < LONGEST_TIMER;
    return isNear ? runTimed(job, context, deadline) : handler(job, context);
  };
}

const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
  new Promise((resolve) => stream.write('', resolve));

export async function work(): Promise<void> {
  const orders = (parentPort ? workerData : JSON.parse(process.argv.pop()!)) as Orders;
  // Whatever the module does or fails to do, it is the owner that ends a worker.
  setInterval(() => {}, LONGEST_TIMER);
  try {
    if (!parentPort) {
      new Worker(WATCHDOG, { eval: true, execArgv: [], env: {}, workerData: orders.directory });
    }
    const handler = await load(orders.module);
    const queue = attachPort(orders.queue);
    const server = serve(queue, showingDeadlines(handler, annexOf(queue)!.words, orders.word));
    report('ready');
    await Server.finished(server);
    await queue.close();
  } catch (error) {
    return report(describeFailure(error));
  }
  await Promise.all([process.stdout, process.stderr].map(flushed));
  process.exit();
}
