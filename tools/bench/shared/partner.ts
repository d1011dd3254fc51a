// The other end of each trial, as a worker or a child process. It does what it is ordered to.
import { parentPort, workerData } from 'node:worker_threads';
import { attachPort, type PortHandle } from '@ports/shared';
import { send, sendWait, trySend } from '@ports/source-user';
import job, { type Order, payloads } from './work.js';

const handles = (workerData ?? JSON.parse(process.argv[2])) as PortHandle[];
const [toParent, fromParent] = handles.map((handle) => attachPort(handle));
const channel = parentPort ?? process;

async function streamToPort({ payload, count }: Order): Promise<void> {
  const make = payloads[payload];
  for (let index = 0; index < count; index++) {
    const value = make(index);
    if (!trySend(toParent, 1, value)) await sendWait(toParent, 1, value);
  }
}

async function streamToChannel({ payload, count }: Order): Promise<void> {
  const make = payloads[payload];
  for (let index = 0; index < count; index++) {
    const value = make(index);
    if (parentPort) parentPort.postMessage(value);
    else if (index % 1000 > 0) process.send!(value);
    // The pipe is written by the event loop, so a child has to let it run now and then.
    else await new Promise((resolve) => process.send!(value, resolve));
  }
}

async function echoOnPort({ count }: Order): Promise<void> {
  for (let index = 0; index < count; index++) send(toParent, 1, (await fromParent.get()).user);
}

async function doJobs(): Promise<void> {
  for await (const batch of fromParent.batches({ max: 64 })) {
    for (const { source, events, user } of batch) {
      if (source === 'alert') return;
      const result = job(user as number);
      if (!trySend(toParent, events, result)) await sendWait(toParent, events, result);
    }
  }
}

channel.on('message', (order: Order | number) => {
  if (typeof order === 'number') parentPort!.postMessage(order);
  else if (order.task === 'echo') void echoOnPort(order);
  else if (order.task === 'jobs') void doJobs();
  else void (order.via === 'port' ? streamToPort(order) : streamToChannel(order));
});
