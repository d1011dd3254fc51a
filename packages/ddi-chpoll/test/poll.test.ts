import {
  nochpoll,
  poll,
  type PollEntry,
  POLLERR,
  POLLET,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLOUT,
  POLLPRI,
  POLLRDHUP,
  pollwakeup,
} from '@ports/ddi-chpoll';
import { expect, test } from 'vitest';
import { coded, turn } from '../../../tools/testing/helpers.js';
import { Device, errno } from './device.js';

const reventsOf = (entries: PollEntry[]) => entries.map((entry) => entry.revents);

test('overwrites every revents and counts each ready entry by its own mask', async () => {
  const device = new Device(POLLIN | POLLOUT);
  const entries = [
    { device, events: POLLIN },
    { device, events: POLLPRI, revents: 99 },
    { device: null, events: POLLIN, revents: 99 },
    { device, events: POLLIN | POLLOUT },
  ];
  for (let round = 0; round < 2; round++) {
    expect(await poll(entries)).toBe(2);
    expect(reventsOf(entries)).toEqual([POLLIN, 0, 0, POLLIN | POLLOUT]);
  }
  expect(device.pollhead.size).toBe(0);
});

test('keeps POLLET and POLLRDHUP from the driver', async () => {
  const device = new Device(POLLRDHUP);
  expect(await poll([{ device, events: POLLIN | POLLET | POLLRDHUP }], { timeout: 0 })).toBe(0);
  expect(device.calls).toEqual([[POLLIN, false]]);
});

test("passes on the driver's bits unfiltered", async () => {
  const entries = [POLLHUP, POLLERR, POLLNVAL, POLLOUT].map((revents) => ({
    device: { chpoll: () => ({ revents }) },
    events: 0,
  }));
  expect(await poll(entries)).toBe(4);
  expect(reventsOf(entries)).toEqual([POLLHUP, POLLERR, POLLNVAL, POLLOUT]);
});

test('wakes every caller, and none from inside pollwakeup', async () => {
  const device = new Device();
  const waits = [1, 2, 3].map(() => poll([{ device, events: POLLIN }]));
  await turn();
  device.calls = [];
  device.raise(POLLIN);
  expect(device.calls).toEqual([]);
  expect(await Promise.all(waits)).toEqual([1, 1, 1]);
  expect(device.pollhead.size).toBe(0);
});

test('reports a device closed before or during the wait as POLLNVAL', async () => {
  const device = new Device();
  const entries = [
    { device, events: POLLIN },
    { device: new Device(), events: POLLIN },
  ];
  const waiting = poll(entries);
  await turn();
  device.close();
  expect(await waiting).toBe(1);
  expect(reventsOf(entries)).toEqual([POLLNVAL, 0]);
  expect(await poll(entries, { timeout: 0 })).toBe(1);
});

test('fails as a whole with the error of a driver, and writes no revents', async () => {
  const idle = new Device();
  const entries = [new Device(POLLIN), idle, nochpoll].map((device) => ({
    device,
    events: POLLIN,
  }));
  await expect(poll(entries)).rejects.toEqual(coded('ENXIO'));
  expect(reventsOf(entries)).toEqual([undefined, undefined, undefined]);

  const waiting = poll([{ device: idle, events: POLLIN }]);
  await turn();
  idle.failure = errno('EIO');
  pollwakeup(idle.pollhead, POLLIN);
  await expect(waiting).rejects.toBe(idle.failure);
  expect(idle.pollhead.size).toBe(0);
});

test('on a wakeup asks drivers without a pollhead, but not idle ones that gave one', async () => {
  const [waker, headless, mute] = [new Device(), new Device(0, 'headless'), new Device()];
  const entries = [waker, headless, mute].map((device) => ({ device, events: POLLIN }));
  const waiting = poll(entries);
  await turn();
  headless.state = mute.state = POLLIN;
  pollwakeup(waker.pollhead, POLLIN);
  expect(await waiting).toBe(1);
  expect(reventsOf(entries)).toEqual([0, POLLIN, 0]);
});

test('makes no last scan at the time-out', async () => {
  await turn();
  const device = new Device(0, 'headless');
  const entries = [{ device, events: POLLIN, revents: 99 }];
  const waiting = poll(entries, { timeout: 20 });
  device.state = POLLIN;
  expect(await waiting).toBe(0);
  expect(entries[0].revents).toBe(0);
});

test('sleeps when it has no entries', async () => {
  const start = performance.now();
  expect(await poll([], { timeout: 15 })).toBe(0);
  expect(performance.now() - start).toBeGreaterThanOrEqual(15);
});

test.each([
  [undefined, /entries must/],
  [[null], /entries\[0\] must/],
  [[{ fd: 1, events: 1 }], /entries\[0\] must/],
  [[{ device: 0, events: 1 }], /entries\[0\]\.device/],
  [[{ device: new Device() }], /entries\[0\]\.events/],
  [[Object.freeze({ device: new Device(1), events: 1 })], /writable/],
])('rejects the entries %#', async (entries, message) => {
  await expect(poll(entries as never)).rejects.toEqual(coded('EINVAL', message));
});
