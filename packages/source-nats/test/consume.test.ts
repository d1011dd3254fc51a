import { nanos } from '@nats-io/transport-node';
import { ksources } from '@ports/core';
import { natsConsume, natsSource, PORT_SOURCE_MQ } from '@ports/source-nats';
import { send, sendWait } from '@ports/source-user';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { WorkQueue } from '../../../tools/nats/queue.js';
import { hasNatsServer, NatsServer } from '../../../tools/nats/server.js';
import { coded, startScript, until } from '../../../tools/testing/helpers.js';
import { connectTo, numberOf, openPort, range, sorted, take } from './broker.js';

/** So long that a message which comes again was handed back, and did not time out. */
const NO_TIME_OUT = { ack_wait: nanos(3_600_000) };

test('the register entry adds the source, and the main entry does not', async () => {
  expect(ksources.get(PORT_SOURCE_MQ)).toBeUndefined();
  await import('@ports/source-nats/register');
  expect(ksources.get('nats')).toBe(natsSource);
  ksources.unregister('nats');
});

describe.runIf(hasNatsServer('the NATS delivery tests'))('with a broker', () => {
  let server: NatsServer;
  beforeAll(async () => void (server = await NatsServer.start()));
  afterAll(() => server.destroy());

  const createQueue = async (config = {}) =>
    WorkQueue.create(await connectTo(server), { ...NO_TIME_OUT, ...config });

  test('a message is an event with its delivery count, and comes again after nak', async () => {
    const queue = await createQueue();
    const port = openPort();
    await natsConsume(port, { ...queue.options, user: 'jobs' });
    await queue.publish(1);

    const first = await port.get();
    expect(first).toMatchObject({ source: 'nats', events: 1, user: 'jobs' });
    expect([first.object.subject, first.object.string()]).toEqual([queue.stream, '0']);
    expect((await queue.info()).num_ack_pending).toBe(1);
    first.object.nak();

    const second = await port.get();
    expect([numberOf(second), second.events]).toEqual([0, 2]);
    await second.object.ackAck();
    await until(async () => (await queue.info()).num_ack_pending === 0);
  });

  test('a slow port leaves the backlog at the broker, and half of itself to others', async () => {
    const queue = await createQueue();
    await queue.publish(100);
    const port = openPort(10);
    await natsConsume(port, queue.options);
    await until(() => port.pending === 5);
    expect(await queue.info()).toMatchObject({ num_pending: 95, num_waiting: 0 });

    await take(port, 2);
    await until(() => port.pending === 5);
    expect((await queue.info()).num_pending).toBe(93);
    for (let sent = 0; sent < 5; sent++) send(port, 1);
    expect(port.pending).toBe(10);
  });

  test('two feeds on one port both deliver, and still leave room', async () => {
    const queues = [await createQueue(), await createQueue()];
    const port = openPort(8);
    for (const [user, queue] of queues.entries())
      await natsConsume(port, { ...queue.options, user });
    expect(port.stats().reserved).toBe(6);
    await Promise.all(queues.map((queue) => queue.publish(20)));
    const events = await take(port, 40);
    for (const user of [0, 1]) {
      expect(sorted(events.filter((event) => event.user === user).map(numberOf))).toEqual(
        range(20),
      );
    }
  });

  test('senders that keep the port full do not starve the feed', async () => {
    const queue = await createQueue();
    await queue.publish(3);
    const port = openPort(2);
    const flood = async () => {
      for (;;) await sendWait(port, 1);
    };
    for (let senders = 0; senders < 4; senders++) flood().catch(() => {});
    await natsConsume(port, queue.options);
    const received = [];
    for await (const event of port) {
      if (event.source === 'nats' && received.push(numberOf(event)) === 3) break;
    }
    expect(received).toEqual([0, 1, 2]);
  });

  test('a wait for a whole prefetch is met after a few messages were taken', async () => {
    const queue = await createQueue();
    await queue.publish(100);
    const port = openPort();
    await natsConsume(port, { ...queue.options, prefetch: 32 });
    await take(port, 1);
    expect(await port.getn({ min: 32 })).toHaveLength(32);
  });

  test('any capacity, prefetch and way of taking gives each message once, within bounds', async () => {
    const sizes = fc.record({
      maxEvents: fc.integer({ min: 1, max: 40 }),
      prefetch: fc.integer({ min: 1, max: 30 }),
      max_batch: fc.integer({ min: 0, max: 6 }),
      takes: fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1, maxLength: 8 }),
    });
    const property = fc.asyncProperty(sizes, async ({ maxEvents, prefetch, max_batch, takes }) => {
      const queue = await createQueue({ max_batch });
      await queue.publish(100);
      const port = openPort(maxEvents);
      await natsConsume(port, { ...queue.options, prefetch });
      const bound = Math.max(1, Math.min(prefetch, maxEvents >> 1));
      const taken = [];
      for (const count of takes) {
        taken.push(...(await take(port, count)).map(numberOf));
        expect(port.stats().reserved).toBeLessThanOrEqual(bound);
        expect((await queue.info()).delivered.consumer_seq).toBeLessThanOrEqual(
          taken.length + bound,
        );
      }
      await port.close();

      const heir = openPort();
      await natsConsume(heir, queue.options);
      taken.push(...(await take(heir, 100 - taken.length)).map(numberOf));
      expect(sorted(taken)).toEqual(range(100));
    });
    await fc.assert(property, { numRuns: 15 });
  });

  test('a message does not time out while it waits in the port, but does once taken', async () => {
    const queue = await createQueue({ ack_wait: nanos(1500) });
    await queue.publish(2);
    const port = openPort();
    await natsConsume(port, queue.options);
    await until(() => port.pending === 2);

    // The taken message is the clock: the other was delivered with it and would have come again.
    expect(numberOf(await port.get())).toBe(0);
    await until(() => port.pending >= 2);
    const seen = (await take(port, 2)).map((event) => [numberOf(event), event.events]);
    expect(seen).toEqual([
      [1, 1],
      [0, 2],
    ]);
    expect((await queue.info()).delivered.consumer_seq).toBe(3);
  });

  test('closing a feed withdraws and hands back its messages, but not one that was taken', async () => {
    const queue = await createQueue();
    await queue.publish(5);
    const port = openPort();
    const feed = await natsConsume(port, queue.options);
    await until(() => port.pending === 5);
    await port.get();

    const closing = feed.close();
    expect([feed.closed, port.stats().reserved]).toEqual([true, 0]);
    await Promise.all([closing, feed[Symbol.asyncDispose]()]);

    await natsConsume(port, queue.options);
    const again = await take(port, 4);
    expect(sorted(again.map(numberOf))).toEqual([1, 2, 3, 4]);
    expect(again.map((event) => event.events)).toEqual([2, 2, 2, 2]);
  });

  test('closing hands back messages that are still on the wire', async () => {
    const queue = await createQueue();
    await queue.publish(200);
    const port = openPort();
    const connection = await connectTo(server);
    const feed = await natsConsume(port, { ...queue.options, connection });
    // The request is written in a microtask. Its answers stay unread while this thread is blocked.
    for (let ticks = 0; ticks < 10; ticks++) await null;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    expect(port.pending).toBe(0);
    await port.close();
    expect(feed.closed).toBe(true);
    await connection.close();

    const heir = openPort();
    await natsConsume(heir, queue.options);
    expect(sorted((await take(heir, 200)).map(numberOf))).toEqual(range(200));
  });

  test('pulls that expire are made again, and leak no slot', async () => {
    const queue = await createQueue({ max_expires: nanos(1000) });
    const port = openPort();
    const pulls = queue.connection.subscribe(`$JS.API.CONSUMER.MSG.NEXT.${queue.stream}.*`);
    await natsConsume(port, { ...queue.options, prefetch: 4 });
    await until(() => pulls.getReceived() >= 2);
    await queue.publish(1);
    expect(numberOf(await port.get())).toBe(0);
    expect(port.stats().reserved).toBeLessThanOrEqual(4);
  });

  test('the process ends by itself once the port and the connection are closed', async () => {
    const queue = await createQueue();
    await queue.publish(3);
    const { exited } = startScript(`
      import { connect } from '@nats-io/transport-node';
      import { createPort } from '@ports/core';
      import { natsConsume } from '@ports/source-nats';
      const connection = await connect({ servers: '${server.address}' });
      const port = createPort();
      await natsConsume(port, { connection, stream: '${queue.stream}', consumer: 'workers' });
      console.log((await port.get()).object.string());
      await port.close();
      await connection.close();
    `);
    expect(await exited).toMatchObject({ code: 0, stdout: '0\n', stderr: '' });
  });

  test('wrong arguments are refused by name, and leave the port usable', async () => {
    const queue = await createQueue();
    const port = openPort();
    const wrong = {
      connection: [undefined, null, 'localhost', {}, Promise.resolve()],
      stream: [undefined, 5, '', 'a.b', '>', '*', 'a b', 'a\r\nPUB x 0', 'a\0', 'x'.repeat(256)],
      consumer: [undefined, {}, 'a/b'],
      prefetch: [0, -1, 1.5, NaN, 2 ** 40, '5', null],
      retryFor: [-1, NaN, '1s'],
      jetstream: [null, 'hub', { apiPrefix: '' }],
      prefech: [1],
    };
    for (const [name, values] of Object.entries(wrong)) {
      for (const value of values) {
        const call = natsConsume(port, { ...queue.options, [name]: value });
        await expect(call).rejects.toEqual(coded('EINVAL', new RegExp(name)));
      }
    }
    await expect(natsConsume(port)).rejects.toEqual(coded('EINVAL', /options/));
    await expect(natsConsume({}, queue.options)).rejects.toEqual(coded('EINVAL', /port/));
    expect(port.stats().reserved).toBe(0);

    await natsConsume(port, queue.options);
    await queue.publish(1);
    expect(numberOf(await port.get())).toBe(0);
  });

  test.each([
    [{ ack_policy: 'none', ack_wait: undefined }, /ack_policy/],
    [{ ack_policy: 'all' }, /ack_policy/],
    [{ deliver_subject: 'pushed' }, /push consumer/],
    [{ max_expires: nanos(10) }, /max_expires/],
  ])('a consumer with %o is refused', async (config, reason) => {
    const queue = await createQueue(config);
    await expect(natsConsume(openPort(), queue.options)).rejects.toEqual(coded('EINVAL', reason));
  });

  test('a port that is closed, or closes meanwhile, is refused and nothing is pulled', async () => {
    const queue = await createQueue();
    await queue.publish(1);
    const port = openPort();
    const starting = natsConsume(port, queue.options);
    void port.close();
    await expect(starting).rejects.toEqual(coded('EBADF'));
    await expect(natsConsume(port, queue.options)).rejects.toEqual(coded('EBADF'));
    expect((await queue.info()).num_pending).toBe(1);
  });
});
