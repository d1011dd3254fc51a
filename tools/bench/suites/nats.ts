import { jetstream, type JsMsg } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { createPort } from '@ports/core';
import { natsConsume } from '@ports/source-nats';
import { WorkQueue } from '../../nats/queue.js';
import { hasNatsServer, NatsServer } from '../../nats/server.js';
import { medians, rate, type Row, speedup, type Trial } from '../harness.js';

const MESSAGES = 30_000;
/** The feed's default, given to the peer as well: its own default of 100 is slower. */
const PREFETCH = 256;

/** Receives messages until `handle` returns `true`, and resolves with the way to stop. */
type Reader = (queue: WorkQueue, handle: (message: JsMsg) => boolean) => Promise<() => unknown>;

const throughPort: Reader = async (queue, handle) => {
  const port = createPort();
  await natsConsume(port, { ...queue.options, prefetch: PREFETCH });
  for (let done = false; !done;) {
    for (const event of await port.getn()) if (event.source === 'nats') done = handle(event.object);
  }
  return () => port.close();
};

const throughIterator: Reader = async ({ connection, stream, consumer }, handle) => {
  const durable = await jetstream(connection).consumers.get(stream, consumer);
  const messages = await durable.consume({ max_messages: PREFETCH });
  for await (const message of messages) if (handle(message)) break;
  return () => messages.close();
};

const throughCallback: Reader = async ({ connection, stream, consumer }, handle) => {
  const durable = await jetstream(connection).consumers.get(stream, consumer);
  return new Promise((resolve) => {
    const consuming = durable.consume({
      max_messages: PREFETCH,
      callback: (message) => {
        if (handle(message)) resolve(async () => (await consuming).close());
      },
    });
  });
};

function trial(queue: WorkQueue, read: Reader): Trial {
  return async () => {
    await queue.manager.consumers.delete(queue.stream, queue.consumer);
    await queue.addConsumer();
    let handled = 0;
    let stop = (): unknown => undefined;
    const perSecond = await rate(MESSAGES, async () => {
      stop = await read(queue, (message) => {
        message.ack();
        return ++handled === MESSAGES;
      });
      await queue.connection.flush();
    });
    await stop();
    return perSecond;
  };
}

export async function* run(): AsyncIterable<Row> {
  if (!hasNatsServer('the NATS benchmark')) return;
  const server = await NatsServer.start();
  try {
    await using connection = await connect({ servers: server.address });
    const queue = await WorkQueue.create(connection);
    await queue.publish(MESSAGES);
    const readers = [throughPort, throughIterator, throughCallback];
    const [ours, iterator, callback] = await medians(
      readers.map((read) => trial(queue, read)),
      9,
    );
    const work = `receive and acknowledge a JetStream backlog, ${PREFETCH} in flight`;
    const row = { work, atLeast: 0.9, per: 'messages' };
    yield speedup({ ...row, peer: "the client's consume(), iterated" }, ours, iterator);
    yield speedup({ ...row, peer: "the client's consume(), with a callback" }, ours, callback);
  } finally {
    await server.destroy();
  }
}
