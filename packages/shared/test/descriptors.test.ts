import { closeSync, readSync, writeSync } from 'node:fs';
import { POLLIN, POLLOUT, closeFd, fdSource, socketPair } from '@ports/source-fd';
import { setAlert } from '@ports/source-alert';
import { send } from '@ports/source-user';
import { describe, expect, it, onTestFinished } from 'vitest';
import { coded, until } from '../../../tools/testing/helpers.js';
import { hostOn } from '../../core/test/behaviour/kit.js';
import { attach, kinds, processPort, startProcess, startThread } from './kit.js';

function pair() {
  const ends = socketPair();
  onTestFinished(() => ends.forEach((fd) => closeFd(fd)));
  return ends;
}

function readByte(fd: number) {
  const byte = Buffer.alloc(1);
  try {
    return readSync(fd, byte) ? byte[0] : undefined;
  } catch {
    return undefined;
  }
}

describe.each(kinds)('descriptors on a port for $kind', ({ open }) => {
  it('lets a pool of workers serve one set of sockets', async () => {
    const port = open();
    const pairs = Array.from({ length: 8 }, pair);
    pairs.forEach(([served], index) => port.associate(fdSource, served, POLLIN, { index }));
    const workers = ['await port.get()', 'port.getSync()'].map((fetch) =>
      startThread(
        port,
        `
        const byte = Buffer.alloc(1);
        for (let event; (event = ${fetch}).source === 'fd'; ) {
          fs.readSync(event.object, byte);
          byte[0] += event.user.index;
          fs.writeSync(event.object, byte);
          port.associate(fdSource, event.object, POLLIN, event.user);
        }`,
      ),
    );
    for (let round = 0; round < 30; round++) {
      for (const [, client] of pairs) writeSync(client, Buffer.of(round));
      for (const [index, [, client]] of pairs.entries()) {
        let reply;
        await until(() => (reply = readByte(client)) !== undefined);
        expect(reply).toBe(round + index);
      }
    }
    setAlert(port, 1);
    await Promise.all(workers.map(({ ended }) => ended));
    expect(port.stats().reserved).toBe(8);
  });

  it('lets another attachment arm again, but only the owner dissociate', async () => {
    const port = open();
    const other = attach(port);
    const [fd] = pair();
    port.associate(fdSource, fd, POLLOUT, 'old');
    await until(() => other.pending === 1);
    other.associate(fdSource, fd, POLLOUT, 'new');
    expect(await other.get()).toEqual({ source: 'fd', object: fd, events: POLLOUT, user: 'new' });
    expect(() => other.dissociate(fdSource, fd)).toThrow(coded('EACCES'));
    other.associate(fdSource, fd, POLLIN);
    await other.close();
    expect(port.dissociate(fdSource, fd)).toBe(true);
    expect(port.stats()).toMatchObject({ reserved: 0, pending: 0 });
  });

  it('withdraws a queued event when its owner dissociates, closes or dies', async () => {
    const port = open();
    const [fd] = pair();
    const owner = attach(port);
    for (const end of [() => owner.dissociate(fdSource, fd), () => owner.close()]) {
      owner.associate(fdSource, fd, POLLOUT);
      await until(() => port.pending === 1);
      await end();
      expect(port.stats()).toMatchObject({ reserved: 0, pending: 0 });
    }
    const worker = startThread(
      port,
      `port.associate(fdSource, data, POLLOUT); await port.getn({ min: 2 });`,
      fd,
    );
    await until(() => port.pending === 1);
    await worker.kill();
    expect(port.stats()).toMatchObject({ reserved: 0, pending: 0 });
  });

  it('makes the caller the owner if the last one has just died', async () => {
    const port = open();
    const [fd, peer] = pair();
    const worker = startThread(
      port,
      `port.associate(fdSource, data, POLLIN); say(1); block();`,
      fd,
    );
    await until(() => worker.said.length);
    port.stats();
    await worker.kill();
    port.associate(fdSource, fd, POLLIN, 'mine');
    writeSync(peer, 'x');
    expect((await port.get()).user).toBe('mine');
  });

  it('serves requests to arm between blocking fetches that never wait', () => {
    const port = open();
    const [fd] = pair();
    port.associate(fdSource, fd, POLLIN);
    attach(port).associate(fdSource, fd, POLLOUT);
    send(port, 0);
    expect(port.getnSync().map(({ source }) => source)).toEqual(['user', 'fd']);
  });

  it('keeps the order of descriptor events, posted events and own slots', async () => {
    const port = open();
    const host = hostOn(port);
    const [a, b] = pair();
    for (const max of [1, 9]) {
      send(port, 0, 1);
      port.associate(fdSource, a, POLLOUT, 2);
      await until(() => port.pending === 2);
      host.alloc({ user: 3 }).send();
      port.associate(fdSource, b, POLLOUT, 4);
      await until(() => port.pending === 4);
      send(port, 0, 5);
      const order = [];
      while (port.pending) order.push(...port.tryGetn(max).map(({ user }) => user));
      expect(order).toEqual([1, 2, 3, 4, 5]);
    }
  });

  it('refuses a user that does not fit an association, and keeps the old one', async () => {
    const port = open();
    const [fd, peer] = pair();
    expect(() => port.associate(fdSource, fd, POLLIN, () => {})).toThrow(coded('EINVAL', /user/));
    port.associate(fdSource, fd, POLLIN, 'kept');
    expect(() => port.associate(fdSource, fd, POLLIN, 'x'.repeat(999))).toThrow(coded('EMSGSIZE'));
    writeSync(peer, 'x');
    expect(port.getSync().user).toBe('kept');
  });

  it('drops a request to arm a descriptor that was then closed', async () => {
    const port = open();
    const [fd, peer] = socketPair();
    port.associate(fdSource, fd, POLLIN);
    attach(port).associate(fdSource, fd, POLLOUT);
    closeSync(fd);
    await until(() => port.stats().reserved === 0);
    expect(port.tryGet()).toBeUndefined();
    closeSync(peer);
  });
});

it("shows another process none of this one's descriptor events", async () => {
  const port = processPort();
  port.associate(fdSource, pair()[0], POLLOUT);
  await until(() => port.pending === 1);
  send(port, 1);
  const peer = startProcess(
    port,
    `say([port.pending, port.tryGetn().map((event) => event.source)]);`,
  );
  await peer.ended;
  expect([peer.said, port.tryGet()?.source]).toEqual([[[1, ['user']]], 'fd']);
});

it('finds a descriptor event when a rival takes the posted ones before it', async () => {
  const port = processPort();
  const rival = startProcess(port, `say('ready'); for (;;) port.tryGet();`);
  await until(() => rival.said.length);
  const [fd] = pair();
  let misses = 0;
  for (let round = 0; round < 20_000; round++) {
    send(port, 0);
    port.associate(fdSource, fd, POLLOUT);
    for (let event; (event = port.tryGet())?.source !== 'fd';) if (!event) misses++;
  }
  expect(misses).toBe(0);
});
