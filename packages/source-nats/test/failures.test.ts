import { fileURLToPath } from 'node:url';
import { nanos } from '@nats-io/transport-node';
import { natsConsume } from '@ports/source-nats';
import { send } from '@ports/source-user';
import { describe, expect, test } from 'vitest';
import { WorkQueue } from '../../../tools/nats/queue.js';
import { hasNatsServer } from '../../../tools/nats/server.js';
import { coded, startNode, until } from '../../../tools/testing/helpers.js';
import {
  connectTo,
  numberOf,
  openPort,
  PERSISTENT,
  range,
  sorted,
  startServer,
  take,
} from './broker.js';

async function startBroker(config = {}, connectOptions = {}) {
  const server = await startServer();
  const queue = await WorkQueue.create(await connectTo(server, connectOptions), config, 'file');
  return { server, queue };
}

const pullsWaiting = (queue) => until(async () => (await queue.info()).num_waiting > 0);

async function restart(server, connection, { signal = 'SIGINT', flags = undefined } = {}) {
  const reconnected = (async () => {
    for await (const { type } of connection.status()) if (type === 'reconnect') return;
  })();
  await server.stop(signal);
  await server.resume(flags);
  await reconnected;
}

describe.runIf(hasNatsServer('the NATS failure tests'))('with a broker', () => {
  test('three hosts, one killed, and a broker restart: every message is handled', async () => {
    const { server, queue } = await startBroker({ ack_wait: nanos(1000) });
    const client = { servers: server.address, ...PERSISTENT };
    const [victim, ...survivors] = [true, false, false].map((stuck) => {
      const settings = { client, stream: queue.stream, consumer: queue.consumer, stuck };
      const program = fileURLToPath(new URL('worker.js', import.meta.url));
      return startNode([program, JSON.stringify(settings)]);
    });
    const printed = ({ output }) => output.stdout.split('\n').slice(0, -1).map(Number);
    const handled = () => new Set(survivors.flatMap(printed));
    await until(async () => (await queue.info()).num_waiting === 3);

    await queue.publish(600);
    await until(() => printed(victim).length > 0 && handled().size > 50);
    victim.child.kill('SIGKILL');
    await victim.exited;
    await restart(server, queue.connection);
    // Work keeps coming until each survivor has shown that it carries on.
    let total = 600;
    await until(async () => {
      await queue.publish(5);
      total += 5;
      return survivors.every((survivor) => printed(survivor).some((number) => number >= 600));
    });

    await until(() => handled().size === total);
    expect(sorted(handled())).toEqual(range(total));
    await until(async () => (await queue.info()).num_ack_pending === 0);
    for (const survivor of survivors) {
      expect([survivor.child.exitCode, survivor.output.stderr]).toEqual([null, 'ready\n']);
    }
  });

  test('after a broker crash a half-used pull is not repeated in full', async () => {
    const { server, queue } = await startBroker();
    const port = openPort();
    await natsConsume(port, { ...queue.options, prefetch: 8 });
    await queue.publish(5);
    await until(() => port.pending === 5);
    await restart(server, queue.connection, { signal: 'SIGKILL' });
    const before = (await queue.info()).delivered.consumer_seq;

    await queue.publish(50);
    await until(() => port.pending === 8);
    const after = await queue.info();
    expect(after.delivered.consumer_seq - before).toBeLessThanOrEqual(3);
    expect(after.num_waiting).toBe(0);
    const seen = new Set();
    while (seen.size < 55) seen.add(numberOf((await take(port, 1))[0]));
  });

  test('a port closes while the broker is down', async () => {
    const { server, queue } = await startBroker();
    const port = openPort();
    await natsConsume(port, queue.options);
    await queue.publish(3);
    await until(() => port.pending === 3);
    await server.stop('SIGKILL');
    await port.close();
    expect(port.stats().reserved).toBe(0);
  });

  test.each([
    ['consumer', (queue) => queue.manager.consumers.delete(queue.stream, queue.consumer)],
    ['stream', (queue) => queue.manager.streams.delete(queue.stream)],
  ])('a deleted %s fails the waiting fetch, and the port carries on', async (_, remove) => {
    const { queue } = await startBroker();
    const port = openPort();
    const feed = await natsConsume(port, queue.options);
    await pullsWaiting(queue);
    const failure = expect(port.get()).rejects.toEqual(coded('ENOENT', /"workers".*deleted/));
    await remove(queue);
    await failure;
    expect([feed.closed, port.stats().reserved]).toEqual([true, 0]);
    send(port, 7);
    expect((await port.get()).events).toBe(7);
    await expect(natsConsume(port, queue.options)).rejects.toEqual(coded('ENOENT'));
  });

  test('a consumer that is deleted between pulls is an error too', async () => {
    const { queue } = await startBroker();
    await queue.publish(2);
    const port = openPort();
    await natsConsume(port, { ...queue.options, prefetch: 1 });
    await until(() => port.pending === 1);
    await queue.manager.consumers.delete(queue.stream, queue.consumer);
    await port.get();
    await expect(port.get()).rejects.toEqual(coded('ENOENT', /the consumer does not exist/));
  });

  test('a connection that gives up or is closed is an error', async () => {
    const { server, queue } = await startBroker({}, { reconnect: false });
    const drained = await connectTo(server);
    const ports = [openPort(), openPort()];
    await natsConsume(ports[0], { ...queue.options, connection: drained });
    await natsConsume(ports[1], queue.options);
    await drained.drain();
    await server.stop('SIGKILL');
    for (const port of ports) await expect(port.get()).rejects.toEqual(coded('ENOTCONN'));
    await expect(natsConsume(ports[1], queue.options)).rejects.toEqual(coded('ENOTCONN'));
  });

  test('a broker that comes back without JetStream is an error after retryFor', async () => {
    const { server, queue } = await startBroker();
    const port = openPort();
    await natsConsume(port, { ...queue.options, retryFor: 200 });
    await restart(server, queue.connection, { flags: [] });
    await expect(port.get()).rejects.toEqual(coded('EIO', /JetStream failed/));
    await expect(natsConsume(port, queue.options)).rejects.toEqual(coded('EIO'));
  });

  test('a pull that the broker turns away is tried again', async () => {
    const { queue } = await startBroker({ max_waiting: 1 });
    const [first, second] = [openPort(), openPort()];
    await natsConsume(first, queue.options);
    await pullsWaiting(queue);
    await natsConsume(second, queue.options);
    await until(() => second.stats().reserved === 0);
    await first.close();
    await queue.publish(1);
    expect(numberOf(await second.get())).toBe(0);
  });

  test("the connection's own credentials apply, and a missing permission is an error", async () => {
    const server = await startServer(`authorization { users: [
      { user: owner, password: test }
      { user: onlooker, password: test, permissions: { publish: "$JS.API.CONSUMER.INFO.>" } }
      { user: stranger, password: test, permissions: { publish: "other" } }
    ] }`);
    const as = (user) => connectTo(server, { user, pass: 'test' });
    const [owner, onlooker, stranger] = await Promise.all(
      ['owner', 'onlooker', 'stranger'].map(as),
    );
    const queue = await WorkQueue.create(owner);
    await queue.publish(1);
    const port = openPort();

    const refused = natsConsume(port, { ...queue.options, connection: stranger });
    await expect(refused).rejects.toEqual(coded('EACCES', /CONSUMER.INFO/));
    await natsConsume(port, { ...queue.options, connection: onlooker });
    await expect(port.get()).rejects.toEqual(coded('EACCES', /MSG.NEXT/));
    await natsConsume(port, queue.options);
    expect(numberOf(await port.get())).toBe(0);
  });

  test('a JetStream domain is reached through the jetstream option', async () => {
    const server = await startServer('jetstream { domain: hub }');
    const queue = await WorkQueue.create(await connectTo(server));
    await queue.publish(1);
    const port = openPort();
    const elsewhere = { domain: 'edge', timeout: 200 };
    const missed = natsConsume(port, { ...queue.options, jetstream: elsewhere });
    await expect(missed).rejects.toEqual(coded('EIO'));
    await natsConsume(port, { ...queue.options, jetstream: { domain: 'hub' } });
    expect(numberOf(await port.get())).toBe(0);
  });
});
