import { inspect } from 'node:util';
import { createPort, defineSource } from '@ports/core';
import { asPollable, fdSource, POLLHUP, POLLIN, POLLOUT } from '@ports/source-fd';
import { send } from '@ports/source-user';
import { expect, test } from 'vitest';
import { turn } from '../../../tools/testing/helpers.js';

test('a watched port that has ended hangs up once its work in flight is delivered', async () => {
  using port = createPort();
  using watcher = createPort();
  const source = defineSource({ name: 'test:work', apiVersion: 1, attach: (host) => ({ host }) });
  const work = port.attach(source).host.alloc({ inFlight: true });
  watcher.associate(fdSource, port, POLLIN);
  port.end();
  await turn();
  expect([watcher.pending, asPollable(port).chpoll(POLLOUT, false).revents]).toEqual([0, 0]);
  work.send();
  expect(watcher.tryGet().events).toBe(POLLIN);
  watcher.associate(fdSource, port, POLLOUT);
  port.tryGet();
  expect((await watcher.get()).events).toBe(POLLHUP);
});

test('a port that ended before it was watched hangs up too', async () => {
  using port = createPort();
  using watcher = createPort();
  port.end();
  watcher.associate(fdSource, port, POLLIN);
  expect((await watcher.get()).events).toBe(POLLHUP);
});

test('a device is silent on a port that has ended', async () => {
  using port = createPort();
  port.end();
  port.associate(fdSource, { chpoll: () => ({ revents: POLLIN }) }, POLLIN);
  await expect(port.get()).rejects.toMatchObject({ code: 'EPIPE' });
});

test('a port as a device shows its state', () => {
  using port = createPort();
  send(port, 1);
  expect(inspect(asPollable(port))).toMatch(/^PortDevice {.*pending: 1.*pollers: 0/s);
});
