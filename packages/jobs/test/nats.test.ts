import { inspect } from 'node:util';
import { request, serve, submit } from '@ports/jobs';
import { natsQueue } from '@ports/jobs/nats';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasNatsServer, NatsServer } from '../../../tools/nats/server.js';
import { SlowLink } from '../../../tools/nats/slow-link.js';
import { coded, until } from '../../../tools/testing/helpers.js';
import { behaviour } from './behaviour.js';
import handle from './handler.js';
import { connectTo, notebook, onNats, range, startOwnServer } from './kit.js';

describe.runIf(hasNatsServer('the tests of jobs on NATS'))('on NATS', () => {
  let server: NatsServer;
  beforeAll(async () => void (server = await NatsServer.start()));
  afterAll(() => server.destroy());

  behaviour((maxEvents) => onNats(server.address, maxEvents));

  test('a result that comes while its requester is cut off reaches it later', async () => {
    const { name, serveHere, held, manager } = await onNats(server.address);
    const link = await SlowLink.open(server, 1e8);
    onTestFinished(() => link.close());
    const connection = await connectTo(link.address, { ignoreClusterUpdates: true });
    await using queue = await natsQueue({ connection, name });
    const result = request(queue, 20);
    await until(async () => (await held()) === 1);
    await connection.flush();
    link.bytesPerSecond = 0;
    link.cut();
    serveHere((job) => job + 1);
    await until(async () => (await held()) === 0);
    link.bytesPerSecond = 1e8;
    expect(await result).toBe(21);
    const notes = async () => (await manager.streams.info(`ports-notes-${name}`)).state.messages;
    await until(async () => (await notes()) === 0);
  });

  test('every request settles across a restart of the broker', async () => {
    const own = await startOwnServer();
    const { queue, serveHere } = await onNats(own.address);
    let ran = 0;
    serveHere((job) => (ran++, job), { concurrency: 4 });
    const results = Promise.all(range(200).map((job) => request(queue, job)));
    await until(() => ran > 20);
    await own.stop();
    const during = request(queue, 'during');
    await own.resume();
    expect([await results, await during]).toEqual([range(200), 'during']);
  });

  test("a dead server's job runs again though a monitor listens to everything", async () => {
    const { queue, connection, startServer, serveHere } = await onNats(server.address);
    const { log, count } = notebook();
    connection.subscribe('ports.jobs.*.held.>', { callback: () => {} });
    const victim = await startServer();
    const result = request(queue, { do: 'hangFirst', log });
    await until(() => count('hangFirst') === 1);
    await victim.kill();
    serveHere(handle);
    expect(await result).toBe(2);
  });

  test('a foreign message goes to onError, and blocks nothing', async () => {
    const { queue, name, manager, serveHere } = await onNats(server.address);
    await manager.jetstream().publish(`ports.jobs.${name}.job`, 'hello');
    const errors = [];
    serveHere((job) => job, { onError: (error) => errors.push(error) });
    expect([await request(queue, 1), errors]).toEqual([1, [coded('EPROTO')]]);
  });

  test('a deleted stream and a closed connection fail requests and servers', async () => {
    const [deleted, cut] = [await onNats(server.address), await onNats(server.address)];
    const waiting = [deleted, cut].map(({ queue }) => request(queue, 1).catch(({ code }) => code));
    await until(async () => (await deleted.held()) === 1);
    await deleted.manager.streams.delete(deleted.stream);
    await cut.connection.close();
    const errors = [];
    deleted.serveHere(handle, { onError: ({ code }) => errors.push(code) });
    await until(() => errors.length > 0);
    expect([await Promise.all(waiting), errors]).toEqual([['ENOENT', 'ENOTCONN'], ['ENOENT']]);
    await expect(submit(deleted.queue, 1)).rejects.toEqual(coded('ENOENT'));
    await expect(submit(cut.queue, 1)).rejects.toEqual(coded('ENOTCONN'));
  });

  test('a missing permission is an error', async () => {
    const own = await startOwnServer(`authorization { users: [
      { user: few, password: test, permissions: { publish: { deny: ["ports.jobs.>", "$JS.API.CONSUMER.MSG.>"] } } }
    ] }`);
    const connection = await connectTo(own.address, { user: 'few', pass: 'test' });
    await using queue = await natsQueue({ connection, name: 'guarded' });
    await expect(request(queue, 1)).rejects.toEqual(coded('EACCES'));
    const error = await new Promise((onError) => serve(queue, handle, { onError }));
    expect(error).toEqual(coded('EACCES', /MSG.NEXT/));
  });

  test('wrong arguments, and settings that could lose jobs, are refused by name', async () => {
    const { queue, connection, name, manager, stream } = await onNats(server.address);
    expect(inspect(queue)).toBe(
      `NatsQueue { name: '${name}', requests: 0, servers: 0, closed: false }`,
    );
    for (const wrong of ['', 'a.b', '>', 'a b', 'a\r\n', 5, undefined]) {
      await expect(natsQueue({ connection, name: wrong })).rejects.toEqual(coded('EINVAL', /name/));
    }
    await expect(natsQueue({ name })).rejects.toEqual(coded('EINVAL', /connection/));
    await expect(natsQueue()).rejects.toEqual(coded('EINVAL', /options/));
    await manager.streams.update(stream, { discard: 'old' });
    await expect(natsQueue({ connection, name })).rejects.toEqual(coded('EINVAL', /discard/));
  });
});
