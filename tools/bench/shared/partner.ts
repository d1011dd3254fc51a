// The other end of each trial, as a worker or a child process. It does what it is ordered to.
import { parentPort, workerData } from 'node:worker_threads';
import { attachPort, type PortHandle } from '@ports/shared';
import { send, sendMany, sendWait, trySend } from '@ports/source-user';
import { BATCH, type Order, payloads } from './work.js';

const handles = (workerData ?? JSON.parse(process.argv[2])) as PortHandle[];
const [toParent, acknowledging, fromParent] = handles.map((handle) => attachPort(handle));
const channel = parentPort ?? process;

async function streamToPort({ via, payload, count }: Order): Promise<void> {
  const port = via === 'port' ? toParent : acknowledging;
  const make = payloads[payload];
  for (let index = 0; index < count; index++) {
    const value = make(index);
    if (!trySend(port, 1, value)) await sendWait(port, 1, value);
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

async function streamArrays({ via, payload, count }: Order): Promise<void> {
  const array = Array.from({ length: BATCH }, (_, index) => payloads[payload](index));
  for (let left = count; left > 0; left -= BATCH) {
    let values = array;
    if (via === 'channel') parentPort!.postMessage(values);
    else {
      for (let sent; (sent = sendMany(toParent, 1, values)) < values.length;) {
        await sendWait(toParent, 1, values[sent]);
        values = values.slice(sent + 1);
      }
    }
  }
}

channel.on('message', (order: Order | number) => {
  if (typeof order === 'number') parentPort!.postMessage(order);
  else if (order.task === 'echo') void echoOnPort(order);
  else if (order.task === 'arrays') void streamArrays(order);
  else void (order.via === 'channel' ? streamToChannel(order) : streamToPort(order));
});
