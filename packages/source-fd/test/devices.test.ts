import { PassThrough } from 'node:stream';
import { createPort, type Port } from '@ports/core';
import {
  checkDriver,
  Epoll,
  EPOLLET,
  EPOLLIN,
  fromStream,
  nochpoll,
  poll,
  Pollhead,
  pollwakeup,
} from '@ports/ddi-chpoll';
import {
  asPollable,
  fdSource,
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLOUT,
  POLLRDNORM,
} from '@ports/source-fd';
import { setAlert } from '@ports/source-alert';
import { send } from '@ports/source-user';
import { describe, expect, onTestFinished, test } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { Device, errno } from '../../ddi-chpoll/test/device.js';

function openPort(maxEvents?: number) {
  const port = createPort({ maxEvents });
  onTestFinished(() => port.close());
  return port;
}

const bits = (port: Port) => port.tryGetn().map((event) => event.events);

describe('a device', () => {
  test('that is ready is queued at once, at every arming', () => {
    const [port, device] = [openPort(), new Device(POLLIN | POLLOUT)];
    for (const user of [1, 2]) {
      port.associate(fdSource, device, POLLIN, user);
      expect(port.tryGetn()).toEqual([{ source: 'fd', object: device, events: POLLIN, user }]);
    }
  });

  test('is asked before and after subscribing, and not when it signals', () => {
    const [port, device] = [openPort(), new Device()];
    port.associate(fdSource, device, POLLIN);
    pollwakeup(device.pollhead, POLLOUT);
    pollwakeup(device.pollhead, POLLIN | POLLOUT);
    pollwakeup(device.pollhead, POLLHUP);
    expect(bits(port)).toEqual([POLLIN]);
    expect(device.calls).toEqual([
      [POLLIN, false],
      [POLLIN, false],
    ]);
    pollwakeup(device.pollhead, POLLIN | POLLHUP);
    expect(bits(port)).toEqual([]);
  });

  test('is heard under its latest mask only', () => {
    const [port, device] = [openPort(), new Device()];
    port.associate(fdSource, device, POLLIN);
    port.associate(fdSource, device, POLLOUT);
    device.raise(POLLIN);
    expect(bits(port)).toEqual([]);
    device.raise(POLLOUT);
    expect(bits(port)).toEqual([POLLOUT]);
  });

  test('that reports only other bits gives an event with none', () => {
    const port = openPort();
    port.associate(fdSource, { chpoll: () => ({ revents: POLLNVAL }) }, POLLIN);
    expect(bits(port)).toEqual([0]);
  });

  test('that signals from inside chpoll gives one event', () => {
    const [port, pollhead] = [openPort(), new Pollhead()];
    const chpoll = () => (pollwakeup(pollhead, POLLIN), { revents: POLLIN, pollhead });
    port.associate(fdSource, { chpoll }, POLLIN);
    expect(bits(port)).toEqual([POLLIN]);
  });

  test('without a pollhead stays armed and never fires', () => {
    const [port, device] = [openPort(), new Device(0, 'headless')];
    port.associate(fdSource, device, POLLIN);
    device.raise(POLLIN);
    expect([bits(port), port.dissociate(fdSource, device)]).toEqual([[], true]);
  });

  test('whose chpoll fails loses its earlier association too', () => {
    const [port, device] = [openPort(), new Device()];
    expect(() => port.associate(fdSource, nochpoll, POLLIN)).toThrow(coded('ENXIO'));
    port.associate(fdSource, device, POLLIN);
    device.failure = errno('EIO');
    expect(() => port.associate(fdSource, device, POLLIN)).toThrow(device.failure);
    expect([port.stats().reserved, device.pollhead.size]).toEqual([0, 0]);
  });

  test('that closes gives POLLERR, and is left with an empty pollhead', () => {
    const [port, device] = [openPort(), new Device()];
    port.associate(fdSource, device, 0);
    device.close();
    expect([bits(port), device.pollhead.size]).toEqual([[POLLERR], 0]);
    expect([port.dissociate(fdSource, device), port.stats().reserved]).toEqual([false, 0]);
  });

  test('is let go by dissociate, by a full port and by close', async () => {
    const [port, device, other] = [openPort(1), new Device(), new Device()];
    port.associate(fdSource, device, POLLIN);
    expect(() => port.associate(fdSource, other, POLLIN)).toThrow(coded('EAGAIN'));
    device.raise(POLLIN);
    expect([port.dissociate(fdSource, device), port.pending]).toEqual([true, 0]);
    port.associate(fdSource, other, POLLIN);
    await port.close();
    expect([device.pollhead.size, other.pollhead.size]).toEqual([0, 0]);
  });

  test('may be a stream inside an Epoll', async () => {
    const [port, epoll, stream] = [openPort(), new Epoll(), new PassThrough()];
    epoll.add(fromStream(stream), EPOLLIN, 0);
    port.associate(fdSource, epoll, POLLRDNORM);
    stream.write('x');
    expect(await port.get()).toMatchObject({ object: epoll, events: POLLRDNORM });
  });
});

describe('a port', () => {
  test('is readable while an event is queued, and nothing is taken from it', () => {
    const [outer, inner] = [openPort(), openPort()];
    outer.associate(fdSource, inner, POLLIN | POLLRDNORM, 'inner');
    expect(bits(outer)).toEqual([]);
    send(inner, 7);
    const [event] = outer.tryGetn();
    expect([event.object === inner, event.events, event.user]).toEqual([true, POLLIN, 'inner']);
    outer.associate(fdSource, inner, POLLIN);
    expect([bits(outer), bits(inner)]).toEqual([[POLLIN], [7]]);
  });

  test('is writable while a slot is free, and a fetch does not signal POLLIN', () => {
    const [outer, inner] = [openPort(), openPort(1)];
    send(inner, 0);
    outer.associate(fdSource, inner, POLLOUT);
    expect(bits(outer)).toEqual([]);
    inner.tryGet();
    expect(bits(outer)).toEqual([POLLOUT]);
    outer.associate(fdSource, inner, POLLIN);
    inner.tryGet();
    expect(bits(outer)).toEqual([]);
  });

  test('signals an event queued by associate, but not an alert', () => {
    const [outer, inner] = [openPort(), openPort()];
    outer.associate(fdSource, inner, POLLIN);
    setAlert(inner, 1);
    expect(bits(outer)).toEqual([]);
    inner.associate(fdSource, new Device(POLLIN), POLLIN);
    expect(bits(outer)).toEqual([POLLIN]);
  });

  test('may watch itself, or a port that watches it', () => {
    const [one, two] = [openPort(), openPort()];
    one.associate(fdSource, one, POLLIN);
    one.associate(fdSource, two, POLLIN);
    two.associate(fdSource, one, POLLIN);
    send(one, 7);
    expect([one.pending, two.pending]).toEqual([3, 1]);
  });

  test('that closes gives POLLERR, and EBADF after that', async () => {
    const [outer, inner] = [openPort(), openPort()];
    const entry = { device: asPollable(inner), events: POLLIN, revents: 0 };
    const polling = poll([entry]);
    outer.associate(fdSource, inner, POLLIN);
    await inner.close();
    expect([bits(outer), await polling, entry.revents]).toEqual([[POLLERR], 1, POLLNVAL]);
    expect(() => outer.associate(fdSource, inner, POLLIN)).toThrow(coded('EBADF'));
    expect(outer.stats().reserved).toBe(0);
    expect(() => asPollable({} as never)).toThrow(coded('EINVAL', /port/));
  });

  test('gives an edge for every event, also after a time with no poller', async () => {
    const [port, epoll] = [openPort(), new Epoll()];
    expect(asPollable(port)).toBe(asPollable(port));
    await poll([{ device: asPollable(port), events: POLLOUT }]);
    send(port, 0);
    epoll.add(asPollable(port), EPOLLIN | EPOLLET, 0);
    const count = async () => (await epoll.wait({ timeout: 0 })).length;
    expect([await count(), await count()]).toEqual([1, 0]);
    send(port, 0);
    expect([await count(), await count()]).toEqual([1, 0]);
  });

  test('keeps the driver contract', async () => {
    let port: Port;
    const fill = () => [1, 2].forEach(() => send(port, 0));
    const faults = await checkDriver({
      open: () => asPollable((port = createPort({ maxEvents: 2 }))),
      conditions: [
        { events: POLLIN, raise: () => send(port, 0), clear: () => port.tryGetn() },
        { events: POLLOUT, raise: () => port.tryGet(), clear: () => (port.tryGetn(), fill()) },
      ],
      close: () => port.close(),
    });
    expect(faults).toEqual([]);
  });
});
