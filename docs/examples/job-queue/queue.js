// The only file that knows where the queue is: on this machine, or on NATS if NATS_URL is set.
import { openPort } from '@ports/shared/process';

export async function openQueue() {
  const { QUEUE: name = 'hashes', NATS_URL: servers } = process.env;
  if (!servers) {
    const queue = openPort(name, { create: true, acknowledge: true });
    return { queue, close: () => queue.close() };
  }
  const { connect } = await import('@nats-io/transport-node');
  const { natsQueue } = await import('@ports/jobs/nats');
  const connection = await connect({ servers, maxReconnectAttempts: -1 });
  const queue = await natsQueue({ connection, name });
  return { queue, close: () => queue.close().then(() => connection.drain()) };
}
