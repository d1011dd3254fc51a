import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { createPort } from '@ports/core';
import { request, serve, submit } from '@ports/jobs';
import { attachPort, createSharedPort } from '@ports/shared';
import { setAlert } from '@ports/source-alert';
import { createTimer } from '@ports/source-timer';
import { send } from '@ports/source-user';
import { describe, expect, test } from 'vitest';
import { coded, startScript, tempDir, until } from '../../../tools/testing/helpers.js';
import { behaviour } from './behaviour.js';
import { onNamedPort, onThreads, range } from './kit.js';

describe.each([
  ['a thread port', onThreads],
  ['a named port', onNamedPort],
])('on %s', (_, open) => {
  behaviour(open);

  test('a plain user event is a submitted job, and what another source sends is none', async () => {
    const { queue, serveHere } = open();
    const [ran, errors] = [[], []];
    serveHere((job) => ran.push(job), { onError: (error) => errors.push(error) });
    const values = ['text', { at: '1.0123456789abcdef', id: 1, job: 'like a request' }, undefined];
    for (const value of values) send(queue, 7, value);
    createTimer(queue, { after: 1 });
    await until(() => errors.length === 1);
    expect([ran, errors]).toEqual([values, [coded('EINVAL', /"timer"/)]]);
  });

  test('more answers than a mailbox holds all arrive', async () => {
    const { queue, serveHere } = open(6000);
    serveHere((job) => job);
    const results = range(6000).map((job) => request(queue, job));
    expect(await Promise.all(results)).toEqual(range(6000));
  });

  test('at the end of the queue its jobs are finished, and its servers stop', async () => {
    const { queue, serveHere } = open();
    const results = range(5).map((job) => request(queue, job));
    queue.end();
    await expect(request(queue, 5)).rejects.toEqual(coded('EPIPE'));
    const server = serveHere(async (job) => job, { concurrency: 2 });
    expect(await Promise.all(results)).toEqual(range(5));
    await until(() => inspect(server).includes('closed: true'));
  });

  test('an alert stops a server, and the jobs stay', async () => {
    const { queue, serveHere } = open();
    await using other = attachPort(queue.share());
    setAlert(other, 1);
    await submit(queue, 1);
    const server = serveHere(() => expect.unreachable());
    await until(() => inspect(server).includes('closed: true'));
    expect(queue.pending).toBe(1);
  });
});

test('what is no acknowledging shared port is refused', async () => {
  await using local = createPort();
  await using forgetful = createSharedPort({ maxEvents: 1 });
  for (const queue of [local, forgetful, undefined, null, 'jobs', Promise.resolve()]) {
    const refusal = coded('EINVAL', /acknowledge: true/);
    await expect(request(queue, 1)).rejects.toEqual(refusal);
    await expect(submit(queue, 1)).rejects.toEqual(refusal);
    expect(() => serve(queue, () => {})).toThrow(refusal);
  }
});

test('only a request or a server keeps the process alive, and it leaves no file', async () => {
  const directory = tempDir();
  const { exited } = startScript(`
    import { request, serve, submit } from '@ports/jobs';
    import { openPort } from '@ports/shared/process';
    const queue = openPort('jobs', { create: true, acknowledge: true, directory: '${directory}' });
    setTimeout(async () => {
      const server = serve(queue, (job) => job.toUpperCase());
      await answered;
      await server.close();
    }, 50).unref();
    await submit(queue, 5);
    const answered = request(queue, 'done');
    console.log(await answered);
  `);
  const stderr = expect.stringMatching(/nobody waits.*TypeError/);
  expect(await exited).toMatchObject({ code: 0, stdout: 'DONE\n', stderr });
  expect(readdirSync(directory)).toEqual([]);
});

test('a server that is busy keeps the process alive, whatever its job waits for', async () => {
  const { exited } = startScript(`
    import { serve, submit } from '@ports/jobs';
    import { createSharedPort } from '@ports/shared';
    const queue = createSharedPort({ acknowledge: true });
    await submit(queue, 1);
    const server = serve(queue, async () => {
      await new Promise((resolve) => setTimeout(resolve, 50).unref());
      console.log('done');
      void server.close();
    });
  `);
  expect(await exited).toMatchObject({ code: 0, stdout: 'done\n', stderr: '' });
});

test("deleting a requester's port fails its requests, and the next one works", async () => {
  const { queue, serveHere, files } = onNamedPort();
  const lost = request(queue, 1);
  const mailbox = files().find((name) => name.startsWith('ports.jobs-reply.'));
  rmSync(join(queue.share().directory, mailbox));
  await expect(lost).rejects.toEqual(coded('EIDRM'));
  serveHere((job) => job);
  expect(await request(queue, 2)).toBe(2);
});
