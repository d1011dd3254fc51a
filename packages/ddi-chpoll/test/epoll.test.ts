import {
  Epoll,
  EPOLLERR,
  EPOLLET,
  EPOLLHUP,
  EPOLLIN,
  EPOLLMSG,
  EPOLLONESHOT,
  EPOLLOUT,
  EPOLLRDHUP,
  EPOLLRDNORM,
  EPOLLWAKEUP,
  EPOLLWRBAND,
  EPOLLWRNORM,
  nochpoll,
  poll,
  POLLERR,
  POLLET,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLOUT,
  POLLRDHUP,
  POLLRDNORM,
  POLLWRBAND,
  pollwakeup,
} from '@ports/ddi-chpoll';
import { describe, expect, test } from 'vitest';
import { coded, turn } from '../../../tools/testing/helpers.js';
import { Device, errno } from './device.js';

const scan = (epoll: Epoll, max?: number) => epoll.wait({ timeout: 0, max });
const bits = async (epoll: Epoll) => (await scan(epoll)).map((event) => event.events);
const data = async (epoll: Epoll, max?: number) => (await scan(epoll, max)).map((e) => e.data);

function holding(mask: number, ...devices: Parameters<Epoll['add']>[0][]) {
  const epoll = new Epoll();
  devices.forEach((device, index) => epoll.add(device, mask, index));
  return epoll;
}

describe('membership', () => {
  test('refuses a second add, and changes to a stranger', () => {
    const device = new Device();
    const epoll = holding(EPOLLIN, device);
    expect(() => epoll.add(device, EPOLLIN, 0)).toThrow(coded('EEXIST'));
    epoll.delete(device);
    expect(device.pollhead.size).toBe(0);
    expect(() => epoll.delete(device)).toThrow(coded('ENOENT'));
    expect(() => epoll.modify(device, EPOLLIN, 0)).toThrow(coded('ENOENT'));
  });

  test('holds nothing after an add or modify whose chpoll failed', () => {
    const device = new Device();
    const epoll = holding(EPOLLIN, device);
    expect(() => epoll.add(nochpoll, EPOLLIN, 0)).toThrow(coded('ENXIO'));
    expect(() => epoll.delete(nochpoll)).toThrow(coded('ENOENT'));
    device.failure = errno('EIO');
    expect(() => epoll.modify(device, EPOLLIN, 0)).toThrow(coded('EIO'));
    expect(() => epoll.delete(device)).toThrow(coded('ENOENT'));
    expect(device.pollhead.size).toBe(0);
  });

  test('names a wrong argument and keeps the member', async () => {
    const device = new Device(POLLIN);
    const epoll = holding(EPOLLIN, device);
    expect(() => epoll.add(3 as never, EPOLLIN, 0)).toThrow(coded('EINVAL', /device/));
    expect(() => epoll.modify(device, NaN, 0)).toThrow(coded('EINVAL', /events/));
    for (const max of [0, -1, 1.5, NaN, null, '1']) {
      await expect(scan(epoll, max as never)).rejects.toEqual(coded('EINVAL', /max/));
    }
    expect(await data(epoll)).toEqual([0]);
  });

  test('drops a closed member in silence, and lets it be deleted or added anew', async () => {
    const [first, second] = [new Device(), new Device()];
    const epoll = holding(EPOLLIN, first, second);
    first.close();
    second.close();
    expect(await scan(epoll)).toEqual([]);
    epoll.delete(first);
    expect(() => epoll.add(second, EPOLLIN, 0)).toThrow(coded('EBADF'));
    Object.assign(second, { failure: undefined, state: POLLIN });
    epoll.add(second, EPOLLIN, 'again');
    expect(await data(epoll)).toEqual(['again']);
  });

  test('close rejects waiters and later calls, and leaves the pollheads', async () => {
    const device = new Device();
    const epoll = holding(EPOLLIN, device);
    const waiting = epoll.wait({ timeout: 60_000 });
    epoll[Symbol.dispose]();
    epoll.close();
    await expect(waiting).rejects.toEqual(coded('EBADF'));
    await expect(epoll.wait()).rejects.toEqual(coded('EBADF'));
    expect(() => epoll.add(device, EPOLLIN, 0)).toThrow(coded('EBADF'));
    expect(device.pollhead.size).toBe(0);
  });

  test('survives a driver that deletes members during the scan', async () => {
    const devices = [new Device(POLLIN), new Device(POLLIN), new Device(POLLIN)];
    const epoll = holding(EPOLLIN, ...devices);
    devices[0].chpoll = () => {
      epoll.delete(devices[0]);
      epoll.delete(devices[1]);
      return { revents: POLLIN, pollhead: devices[0].pollhead };
    };
    expect(await data(epoll)).toEqual([2]);
    expect(devices[0].pollhead.size).toBe(0);
  });
});

describe('bits', () => {
  test.each([
    [EPOLLOUT, POLLOUT, EPOLLOUT],
    [EPOLLWRNORM, POLLOUT, EPOLLWRNORM],
    [EPOLLOUT | EPOLLWRNORM, POLLOUT, EPOLLOUT | EPOLLWRNORM],
    [EPOLLWRBAND, POLLWRBAND, EPOLLWRBAND],
    [EPOLLRDHUP, POLLRDHUP, EPOLLRDHUP],
    [0, POLLHUP | POLLERR | POLLIN, EPOLLHUP | EPOLLERR],
  ])('mask %i on a device in state %i gives %i', async (mask, state, expected) => {
    expect(await bits(holding(mask, new Device(state)))).toEqual([expected]);
  });

  test('the driver is asked in its own terms, for either sign of EPOLLET', () => {
    for (const edge of [EPOLLET, EPOLLET | 0]) {
      const device = new Device();
      holding(edge + EPOLLRDHUP + EPOLLMSG + EPOLLWAKEUP, device);
      expect(device.calls[0]).toEqual([POLLET | POLLRDHUP | POLLHUP | POLLERR, false]);
    }
  });

  test('POLLNVAL becomes EPOLLERR, and the other bits stay', async () => {
    const device = { chpoll: () => ({ revents: POLLNVAL | POLLIN }) };
    expect(await bits(holding(EPOLLIN, device))).toEqual([EPOLLERR | EPOLLIN]);
  });

  test('a failing driver reports EPOLLERR and costs the others no edge', async () => {
    const devices = [new Device(POLLIN), new Device(POLLIN), new Device(POLLIN)];
    const epoll = holding(EPOLLIN | EPOLLET, ...devices);
    devices[1].failure = errno('EIO');
    expect(await bits(epoll)).toEqual([EPOLLIN, EPOLLERR, EPOLLIN]);
  });
});

describe('modes', () => {
  test('level: reports for as long as the condition holds', async () => {
    const device = new Device(POLLIN);
    const epoll = holding(EPOLLIN, device);
    expect([await data(epoll), await data(epoll)]).toEqual([[0], [0]]);
    device.state = 0;
    expect(await data(epoll)).toEqual([]);
    device.raise(POLLIN);
    expect(await data(epoll)).toEqual([0]);
  });

  test.each(['modern', 'old'] as const)(
    'edge: a %s driver that was ready when added still wakes later',
    async (style) => {
      const device = new Device(POLLIN, style);
      const epoll = holding(EPOLLIN | EPOLLET, device);
      expect([await data(epoll), await data(epoll)]).toEqual([[0], []]);
      const waiting = epoll.wait();
      device.raise(POLLIN);
      expect(await waiting).toHaveLength(1);
      expect(await data(epoll)).toEqual([]);
    },
  );

  test('edge: a driver without a pollhead acts level-triggered', async () => {
    const epoll = holding(EPOLLIN | EPOLLET, new Device(POLLIN, 'headless'));
    expect([await data(epoll), await data(epoll)]).toEqual([[0], [0]]);
  });

  test('edge: wakeups merge into one report of all ready bits, or none if they passed', async () => {
    const device = new Device(POLLOUT);
    const epoll = holding(EPOLLIN | EPOLLOUT | EPOLLET, device);
    await scan(epoll);
    device.raise(POLLIN);
    device.raise(POLLIN);
    expect([await bits(epoll), await bits(epoll)]).toEqual([[EPOLLIN | EPOLLOUT], []]);
    device.raise(POLLIN);
    device.state = 0;
    expect(await bits(epoll)).toEqual([]);
  });

  test('one-shot: silent after a report, even for a hang-up, until modified', async () => {
    const device = new Device(POLLIN);
    const epoll = holding(EPOLLIN | EPOLLONESHOT | EPOLLET, device);
    expect(await data(epoll)).toEqual([0]);
    device.raise(POLLIN | POLLHUP);
    expect(await data(epoll)).toEqual([]);
    expect(() => epoll.add(device, EPOLLIN, 0)).toThrow(coded('EEXIST'));
    epoll.modify(device, EPOLLONESHOT, 2n ** 63n);
    expect(await scan(epoll)).toEqual([{ events: EPOLLHUP, data: 2n ** 63n }]);
  });

  test.each([
    [0, 3],
    [EPOLLET, 1],
    [EPOLLONESHOT, 1],
  ])('in mode %i an event reaches %i of three waiters', async (mode, expected) => {
    const device = new Device();
    const epoll = holding(EPOLLIN | mode, device);
    const waits = [1, 2, 3].map(() => epoll.wait({ timeout: 20 }));
    device.raise(POLLIN);
    expect((await Promise.all(waits)).flat()).toHaveLength(expected);
  });

  test('adding or modifying a ready device wakes a waiter', async () => {
    const device = new Device(POLLIN);
    const epoll = new Epoll();
    for (const change of ['add', 'modify'] as const) {
      const waiting = epoll.wait();
      await turn();
      epoll[change](device, EPOLLIN | EPOLLET, change);
      expect(await waiting).toEqual([{ events: EPOLLIN, data: change }]);
    }
  });

  test('an aborted wait takes no edge', async () => {
    const device = new Device();
    const epoll = holding(EPOLLIN | EPOLLET, device);
    const controller = new AbortController();
    const waiting = epoll.wait({ signal: controller.signal });
    device.raise(POLLIN);
    controller.abort('stop');
    await expect(waiting).rejects.toBe('stop');
    expect(await data(epoll)).toEqual([0]);
  });
});

describe('scanning', () => {
  test('ready members take turns', async () => {
    const epoll = holding(EPOLLIN, ...[1, 2, 3].map(() => new Device(POLLIN)));
    const order = [];
    for (const max of [1, 1, 1, 1, 3, 2]) order.push(await data(epoll, max));
    expect(order).toEqual([[0], [1], [2], [0], [1, 2, 0], [1, 2]]);
  });

  test('asks only the woken members and those without a pollhead', async () => {
    const idle = Array.from({ length: 1000 }, () => new Device());
    const headless = new Device(0, 'headless');
    const epoll = holding(EPOLLIN, ...idle, headless);
    for (const device of idle) device.calls = [];
    headless.state = idle[7].state = POLLIN;
    idle[500].raise(POLLIN);
    pollwakeup(idle[600].pollhead, POLLIN);
    expect(await data(epoll)).toEqual([500, 1000]);
    expect(idle.flatMap((device) => device.calls)).toHaveLength(2);
  });
});

describe('nesting', () => {
  const chain = (length: number) => {
    const epolls = [new Epoll()];
    while (epolls.length < length) epolls.unshift(holding(EPOLLIN, epolls[0]));
    return epolls;
  };

  test.each([EPOLLIN, EPOLLRDNORM, EPOLLIN | EPOLLET])(
    'mask %i gives EPOLLIN with EPOLLRDNORM every time, and consumes nothing',
    async (mask) => {
      const inner = holding(EPOLLIN | EPOLLET | EPOLLONESHOT, new Device(POLLIN));
      const outer = holding(mask, inner);
      expect([await bits(outer), await bits(outer)]).toEqual([[0x41], [0x41]]);
      expect(await bits(inner)).toEqual([EPOLLIN]);
      expect(await bits(outer)).toEqual([]);
    },
  );

  test('an Epoll is never writable', async () => {
    expect(await bits(holding(EPOLLOUT, holding(EPOLLOUT, new Device(POLLOUT))))).toEqual([]);
  });

  test('activity or an add at depth five wakes the outermost wait, and poll', async () => {
    const epolls = chain(5);
    const device = new Device();
    epolls[4].add(device, EPOLLIN, 0);
    for (const act of [
      () => device.raise(POLLIN),
      () => epolls[4].add(new Device(POLLIN), EPOLLIN, 0),
    ]) {
      device.state = 0;
      const entry = { device: epolls[0], events: POLLRDNORM, revents: 0 };
      const waits = [epolls[0].wait(), poll([entry])];
      await turn();
      act();
      expect(await Promise.all(waits)).toEqual([[{ events: 0x41, data: 0 }], 1]);
      expect(entry.revents).toBe(POLLIN | POLLRDNORM);
    }
  });

  test('refuses a sixth level at either end or in the middle, until a link is gone', () => {
    const five = chain(5);
    expect(() => new Epoll().add(five[0], 0, 0)).toThrow(coded('EINVAL', /5 deep/));
    expect(() => five[4].add(new Epoll(), 0, 0)).toThrow(coded('EINVAL', /5 deep/));
    const [upper, lower] = [chain(3), chain(3)];
    expect(() => upper[2].add(lower[0], EPOLLIN, 0)).toThrow(coded('EINVAL', /5 deep/));
    lower[2].close();
    upper[2].add(lower[0], EPOLLIN, 0);
    five[0].delete(five[1]);
    five[4].add(new Epoll(), 0, 0);
  });

  test('refuses cycles', () => {
    const epolls = chain(3);
    expect(() => epolls[0].add(epolls[0], EPOLLIN, 0)).toThrow(coded('EINVAL', /itself/));
    expect(() => epolls[2].add(epolls[0], 0, 0)).toThrow(coded('EINVAL', /itself/));
  });

  test('a cycle hidden behind another device does not recurse', async () => {
    const device = new Device();
    const epoll = holding(EPOLLIN, device);
    epoll.add({ chpoll: (events) => epoll.chpoll(events) }, EPOLLIN, 'itself');
    device.raise(POLLIN);
    expect(await data(epoll)).toEqual([0]);
  });

  test('a closed Epoll leaves its parent, and is POLLNVAL to poll', async () => {
    const [outer, inner] = chain(2);
    const entry = { device: inner, events: POLLIN, revents: 0 };
    const waiting = poll([entry]);
    inner.close();
    await waiting;
    expect(entry.revents).toBe(POLLNVAL);
    expect(await scan(outer)).toEqual([]);
  });
});
