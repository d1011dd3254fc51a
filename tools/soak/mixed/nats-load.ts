import assert from 'node:assert/strict';
import type { JsMsg } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { natsConsume } from '@ports/source-nats';
import { WorkQueue } from '../../nats/queue.js';
import { NatsServer } from '../../nats/server.js';
import type { Load, Setting } from './load.js';

/** A backlog on a broker; with nobody dying, each message comes once. */
export async function natsLoad({ port, size }: Setting): Promise<Load> {
  const server = await NatsServer.start();
  process.once('exit', () => void server.stop('SIGKILL'));
  const connection = await connect({ servers: server.address });
  const queue = await WorkQueue.create(connection);
  const handled = new Uint8Array(Math.ceil(size / 500));
  await queue.publish(handled.length);
  const feed = await natsConsume(port, { ...queue.options, prefetch: 16 });
  return {
    prod() {},
    receive({ object }) {
      const message = object as JsMsg;
      assert.equal(handled[Number(message.string())]++, 0, 'a message came twice');
      message.ack();
    },
    isSettled: () => !handled.includes(0),
    async finish() {
      await feed.close();
      await connection.close();
      await server.destroy();
    },
  };
}
