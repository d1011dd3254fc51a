import { inspect } from 'node:util';
import { nanos } from '@nats-io/transport-node';
import { natsConsume } from '@ports/source-nats';
import { send } from '@ports/source-user';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { NatsCluster } from '../../../tools/nats/cluster.js';
import { WorkQueue } from '../../../tools/nats/queue.js';
import { hasNatsServer, NatsServer } from '../../../tools/nats/server.js';
import { SlowLink } from '../../../tools/nats/slow-link.js';
import { coded, until } from '../../../tools/testing/helpers.js';
import { connectTo, numberOf, openPort, range, sorted, startServer, take } from './broker.js';

/** Takes `count` messages, and checks that the broker sent each once and no other. */
async function expectEachOnce(queue, port, count: number) {
  expect(sorted((await take(port, count)).map(numberOf))).toEqual(range(count));
  expect((await queue.info()).delivered.consumer_seq).toBe(count);
}

/** Counts what is published to a subject from now on. */
function countOf(queue, subject: string) {
  const subscription = queue.connection.subscribe(subject, { callback: () => {} });
  return () => subscription.getReceived();
}
const pullsOf = (queue) => countOf(queue, `$JS.API.CONSUMER.MSG.NEXT.${queue.stream}.*`);
const answersOf = (queue) => countOf(queue, `$JS.ACK.${queue.stream}.>`);

describe.runIf(hasNatsServer('the NATS settings tests'))('with a broker', () => {
  let server: NatsServer;
  beforeAll(async () => void (server = await NatsServer.start()));
  afterAll(() => server.destroy());

  const createQueue = async (config = {}) => WorkQueue.create(await connectTo(server), config);

  async function connectSlowly(bytesPerSecond: number) {
    const link = await SlowLink.open(server, bytesPerSecond);
    onTestFinished(() => link.close());
    return { link, connection: await connectTo(link, { ignoreClusterUpdates: true }) };
  }

  test.each([
    { max_bytes: 3000 },
    { max_bytes: 100 },
    { max_batch: 1 },
    { max_waiting: 1 },
    { max_ack_pending: 1 },
    { max_deliver: 2 },
    { max_deliver: 3, backoff: [nanos(5000), nanos(9000)] },
    { replay_policy: 'original' },
    { sample_freq: '100', mem_storage: true, max_expires: nanos(1000) },
  ])('a consumer with %o gives each message once', async (config) => {
    const queue = await createQueue(config);
    for (const size of [10, 1000, 10, 5000]) await queue.publish(10, size);
    const port = openPort();
    await natsConsume(port, queue.options);
    await expectEachOnce(queue, port, 40);
  });

  test.each([
    [{ max_deliver: 1 }, /max_deliver/],
    [{ ack_wait: nanos(20) }, /ack_wait/],
    [{ max_deliver: 3, backoff: [nanos(5000), nanos(10)] }, /backoff/],
    [{ inactive_threshold: nanos(99) }, /inactive_threshold/],
  ])('a consumer with %o is refused by name', async (config, setting) => {
    const queue = await createQueue();
    // The broker would delete the last of these before it is looked up.
    const info = await queue.info();
    const answer = JSON.stringify({ ...info, config: { ...info.config, ...config } });
    queue.connection.subscribe('mock.CONSUMER.INFO.>', { callback: (_, m) => m.respond(answer) });
    const starting = natsConsume(openPort(), {
      ...queue.options,
      jetstream: { apiPrefix: 'mock' },
    });
    await expect(starting).rejects.toEqual(coded('EINVAL', setting));
  });

  test('a message offers what the client’s own does', async () => {
    const queue = await createQueue();
    await queue.publish(4);
    await queue.manager.consumers.add(queue.stream, { name: 'twin', ack_policy: 'explicit' });
    const twin = await queue.manager.jetstream().consumers.get(queue.stream, 'twin');
    const theirs = await twin.next();
    const port = openPort();
    await natsConsume(port, queue.options);
    const [ours, ended, delayed, chained] = (await port.getn({ min: 4 })).map((e) => e.object);
    for (const key of ['subject', 'seq', 'redelivered', 'time', 'timestamp', 'timestampNanos']) {
      expect(ours[key]).toEqual(theirs[key]);
    }
    expect([ours.info, ours.json()]).toEqual([{ ...theirs.info, consumer: 'workers' }, 0]);
    expect([await ours.ackAck(), await ours.ackAck()]).toEqual([true, false]);
    ended.term();
    chained.next('elsewhere', { no_wait: true });
    delayed.nak(1.5);
    expect((await take(port, 1)).map(numberOf)).toEqual([2]);
    await until(async () => (await queue.info()).num_ack_pending === 0);
  });

  test('a feed that the broker keeps turning away as busy outlasts retryFor', async () => {
    const queue = await createQueue({ max_waiting: 1 });
    const [first, second] = [openPort(), openPort()];
    await natsConsume(first, queue.options);
    await until(async () => (await queue.info()).num_waiting === 1);
    const pulls = pullsOf(queue);
    const feed = await natsConsume(second, { ...queue.options, retryFor: 0 });
    await until(() => pulls() >= 3 || feed.closed);
    await first.close();
    await queue.publish(1);
    expect(numberOf(await second.get())).toBe(0);
  });

  test('a consumer with inactive_threshold lives while the port has no room for it', async () => {
    const queue = await createQueue({ inactive_threshold: nanos(900) });
    const port = openPort(1);
    send(port, 1);
    const signs = answersOf(queue);
    await natsConsume(port, queue.options);
    await queue.publish(1);
    await until(() => signs() >= 8);
    await port.get();
    await expectEachOnce(queue, port, 1);
  });

  test('lowering ack_wait on a live consumer repeats nothing', async () => {
    // So many that the feed would not renew them in time by itself.
    const prefetch = 800;
    const queue = await createQueue();
    await queue.publish(prefetch);
    const port = openPort();
    await natsConsume(port, { ...queue.options, prefetch: prefetch + 1 });
    await until(() => port.pending === prefetch);
    const renewals = answersOf(queue);
    await queue.manager.consumers.update(queue.stream, queue.consumer, { ack_wait: nanos(1500) });
    await until(() => renewals() >= 4 * prefetch);
    await expectEachOnce(queue, port, prefetch);
  });

  test('a message that the broker repeats while it is queued keeps its one place', async () => {
    const queue = await createQueue({ ack_wait: nanos(150) });
    await queue.publish(1);
    const port = openPort();
    await natsConsume(port, queue.options);
    await until(async () => port.pending === 1 && (await queue.info()).num_waiting > 0);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
    await until(async () => (await queue.info()).num_redelivered > 0);
    expect(port.tryGetn().map((event) => event.events > 1)).toEqual([true]);
  });

  test('on a slow link no message times out on the wire', async () => {
    const queue = await createQueue({ ack_wait: nanos(1500) });
    await queue.publish(100, 20_000);
    const { connection } = await connectSlowly(1e6);
    const port = openPort();
    await natsConsume(port, { ...queue.options, connection });
    await expectEachOnce(queue, port, 100);
  });

  test('messages that a stalled link holds back past the heartbeat still arrive', async () => {
    const queue = await createQueue();
    const { link, connection } = await connectSlowly(1e6);
    const port = openPort();
    await natsConsume(port, { ...queue.options, connection });
    await until(async () => (await queue.info()).num_waiting === 1);
    link.bytesPerSecond = 0;
    await queue.publish(3);
    await until(() => [...connection.protocol.subscriptions.all()].some((s) => s.isDraining()));
    link.bytesPerSecond = 1e6;
    await expectEachOnce(queue, port, 3);
  });

  test("large messages, also after small ones, stay within the broker's max_pending", async () => {
    const tight = await startServer('max_pending: 6MB');
    const queue = await WorkQueue.create(await connectTo(tight));
    await queue.publish(500);
    await queue.publish(40, 1_000_000);
    const connection = await connectTo(tight, { reconnect: false });
    const port = openPort();
    await natsConsume(port, { ...queue.options, connection });
    await expectEachOnce(queue, port, 540);
  });

  test('a connection that may not acknowledge is an error, whatever its inbox prefix', async () => {
    const guarded = await startServer(`authorization { users: [
      { user: owner, password: test }
      { user: mute, password: test, permissions: { publish: { deny: "$JS.ACK.>" }, subscribe: "own.>" } }
    ] }`);
    const queue = await WorkQueue.create(await connectTo(guarded, { user: 'owner', pass: 'test' }));
    const connection = await connectTo(guarded, { user: 'mute', pass: 'test', inboxPrefix: 'own' });
    const port = openPort();
    const feed = await natsConsume(port, { ...queue.options, connection });
    await queue.publish(1);
    await until(() => feed.closed);
    await expect(port.get()).rejects.toEqual(coded('EACCES', /\$JS\.ACK/));
  });

  test('at the end of its port a feed falls silent, and nothing is lost', async () => {
    const queue = await createQueue({ ack_wait: nanos(3_600_000) });
    await queue.publish(300);
    const port = openPort();
    await natsConsume(port, { ...queue.options, prefetch: 50 });
    const taken = await take(port, 60);
    await until(() => port.pending > 0);
    const queued = port.pending;
    port.end();
    await natsConsume(port, queue.options);
    for await (const event of port) taken.push((event.object.ack(), event));
    expect(taken).toHaveLength(60 + queued);
    await port.close();

    const heir = openPort();
    await natsConsume(heir, queue.options);
    taken.push(...(await take(heir, 300 - taken.length)));
    expect(sorted(taken.map(numberOf))).toEqual(range(300));
  });

  test('console.log shows the state of a feed and of a message', async () => {
    const queue = await createQueue();
    await queue.publish(2);
    const port = openPort();
    const feed = await natsConsume(port, { ...queue.options, prefetch: 2 });
    await until(() => port.pending === 2);
    expect(inspect(feed, { breakLength: Infinity })).toBe(
      `NatsFeed { stream: '${queue.stream}', consumer: 'workers', prefetch: 2, queued: 2, asked: 0, closed: false }`,
    );
    expect(inspect((await port.get()).object)).toMatch(/^JsMsg .* seq: 1, deliveries: 1/);
  });

  test("in a cluster, a feed carries on after the death of its consumer's leader", async () => {
    const cluster = await NatsCluster.start();
    onTestFinished(() => cluster.destroy());
    const anywhere = await connectTo({ address: cluster.addresses[0] });
    const queue = await WorkQueue.create(anywhere, { ack_wait: nanos(1000) }, 'file', 3);
    await queue.publish(200);
    const leader = cluster.servers.get((await queue.info()).cluster.leader);
    // Through another node, where no reconnection tells the feed that its pulls are lost.
    const follower = [...cluster.servers.values()].find((node) => node !== leader);
    const connection = await connectTo(follower);
    const port = openPort();
    await natsConsume(port, { ...queue.options, connection, prefetch: 8 });

    const seen = new Set((await take(port, 50)).map(numberOf));
    await leader.stop('SIGKILL');
    while (seen.size < 200) seen.add(numberOf((await take(port, 1))[0]));
    expect(sorted(seen)).toEqual(range(200));
  }, 120_000);
});
