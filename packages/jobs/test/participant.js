// A server or a requester, as a thread or a process.
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { request, serve } from '@ports/jobs';
import { attachPort } from '@ports/shared';
import handle from './handler.js';

const { place, options, jobs, blockUntil } = workerData ?? JSON.parse(process.argv[2]);
const tell = (message) => (parentPort ? parentPort.postMessage(message) : process.send(message));

async function open() {
  if (!place.servers) return attachPort(place);
  const { connect } = await import('@nats-io/transport-node');
  const { natsQueue } = await import('@ports/jobs/nats');
  return natsQueue({ connection: await connect({ servers: place.servers }), name: place.name });
}

const queue = await open();
if (jobs) {
  const results = Promise.all(jobs.map((job) => request(queue, job)));
  tell('ready');
  if (blockUntil) {
    await once(parentPort ?? process, 'message');
    tell('blocked');
    handle({ do: 'blockFor', path: blockUntil });
  }
  tell((await results).map((result) => result.length));
} else {
  const server = serve(queue, handle, options);
  tell('ready');
  await once(parentPort ?? process, 'message');
  await server.close();
  process.exit();
}
