// A server, or a requester that is there to be killed, as a thread or a process.
import { setImmediate } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { serve } from '@ports/jobs';
import { attachPort } from '@ports/shared';
import { type Job, type Orders, requestAll, resultOf } from './work.js';

const { role, id, queue: handle } = (workerData ?? JSON.parse(process.argv[2])) as Orders;
const queue = attachPort(handle);
if (parentPort) parentPort.postMessage('ready');
else process.on('disconnect', () => process.exit()).send!('ready');

if (role === 'requester') await requestAll(queue, 32, () => true);
else {
  const handler = (job: Job): unknown =>
    job.number % 16 === 0 ? setImmediate().then(() => resultOf(job)) : resultOf(job);
  // Deaths are so frequent here that chance alone could blame a job for five.
  serve(queue, handler, { concurrency: id % 2 === 0 ? 1 : 8, maxDeliveries: 100, onError() {} });
}
