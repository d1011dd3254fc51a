import {
  checkDriver,
  type DriverRule,
  Epoll,
  nochpoll,
  POLLERR,
  POLLET,
  POLLHUP,
  POLLIN,
  POLLOUT,
  POLLPRI,
  POLLRDNORM,
  Pollhead,
  pollheadClean,
  pollwakeup,
} from '@ports/ddi-chpoll';
import { expect, test } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { Device } from './device.js';

const READABLE = POLLIN | POLLRDNORM;

/** A driver that keeps every rule but one. */
class Mailbox {
  pollhead = new Pollhead();
  letters = 0;
  hungUp = false;

  constructor(readonly flaw?: DriverRule) {}

  chpoll(events: number, anyyet: boolean) {
    const { flaw } = this;
    if (flaw === 'answer-shape') return POLLIN as never;
    let state = (this.letters > 0 ? READABLE : 0) | (this.hungUp ? POLLHUP : POLLOUT);
    if (flaw === 'hangup-excludes-output') state |= POLLOUT;
    if (flaw === 'no-consuming') this.letters = 0;
    if (flaw === 'requested-bits-only') events |= POLLOUT;
    const revents = state & (flaw === 'always-report-hangup' ? events : events | POLLHUP);
    const idle = revents === 0 && !anyyet && flaw !== 'pollhead-when-idle';
    const edge = events & POLLET && flaw !== 'pollhead-when-edge';
    if (flaw === 'lasting-pollhead') return { revents, pollhead: new Pollhead() };
    return { revents, pollhead: idle || edge ? this.pollhead : undefined };
  }

  post() {
    const { flaw } = this;
    if (flaw === 'state-before-wakeup') pollwakeup(this.pollhead, READABLE);
    if (flaw !== 'report-state') this.letters++;
    if (flaw === 'wake-on-change' || (flaw === 'wake-on-repeat' && this.letters > 1)) return;
    const extra = flaw === 'no-false-wakeup' ? POLLPRI : 0;
    pollwakeup(this.pollhead, flaw === 'wake-every-bit' ? POLLIN : READABLE | extra);
  }

  hangUp() {
    this.hungUp = true;
    pollwakeup(this.pollhead, POLLHUP);
  }

  close() {
    if (this.flaw !== 'wake-on-close') pollwakeup(this.pollhead, POLLERR);
    if (this.flaw !== 'clean-on-close') pollheadClean(this.pollhead);
  }
}

const check = (flaw?: DriverRule) =>
  checkDriver({
    open: () => new Mailbox(flaw),
    conditions: [
      { events: POLLIN, raise: (box) => box.post(), clear: (box) => (box.letters = 0) },
      { events: POLLHUP, raise: (box) => box.hangUp() },
    ],
    close: (box) => box.close(),
    wakes: flaw !== 'no-pollhead-without-wakeups',
    timeout: 5,
  });

test('finds no fault in a correct driver', async () => {
  expect(await check()).toEqual([]);
});

test.each<DriverRule>([
  'answer-shape',
  'report-state',
  'no-consuming',
  'requested-bits-only',
  'always-report-hangup',
  'hangup-excludes-output',
  'pollhead-when-idle',
  'pollhead-when-edge',
  'no-pollhead-without-wakeups',
  'wake-on-change',
  'wake-on-repeat',
  'wake-every-bit',
  'state-before-wakeup',
  'no-false-wakeup',
  'wake-on-close',
  'clean-on-close',
])('names %s and nothing else', async (rule) => {
  expect(await check(rule)).toEqual([{ rule, message: expect.any(String) }]);
});

test('names a pollhead that changes on every call first', async () => {
  expect((await check('lasting-pollhead'))[0].rule).toBe('lasting-pollhead');
});

test('says which bits are at fault', async () => {
  expect((await check('wake-every-bit'))[0].message).toMatch(/left out POLLRDNORM/);
  expect((await checkDriver({ open: () => nochpoll }))[0].message).toMatch(/ENXIO/);
});

test('accepts a driver that never wakes and gives no pollhead', async () => {
  const conditions = [{ events: POLLIN, raise: (device: Device) => (device.state = POLLIN) }];
  const open = () => new Device(0, 'headless');
  expect(await checkDriver({ open, conditions, wakes: false })).toEqual([]);
});

test('waits for a change that comes later', async () => {
  const raise = (box: Mailbox) => void setTimeout(() => box.post(), 10);
  const conditions = [{ events: POLLIN, raise }];
  expect(await checkDriver({ open: () => new Mailbox(), conditions, timeout: 30_000 })).toEqual([]);
});

test('finds no fault in Epoll', async () => {
  const faults = await checkDriver({
    open: () => new Epoll(),
    conditions: [{ events: READABLE, raise: (epoll) => epoll.add(new Device(POLLIN), POLLIN, 0) }],
    close: (epoll) => epoll.close(),
  });
  expect(faults).toEqual([]);
});

test("passes on the harness's own error, and closes each device once", async () => {
  const closed: Mailbox[] = [];
  const checking = checkDriver({
    open: () => new Mailbox(),
    conditions: [{ events: POLLIN, raise: () => Promise.reject('no power') }],
    close: (box) => [closed.push(box), box.close()],
  });
  await expect(checking).rejects.toBe('no power');
  expect([closed.length, new Set(closed).size]).toEqual([2, 2]);
});

const open = () => new Mailbox();
test.each([
  [undefined, /harness/],
  [{}, /open/],
  [{ open: () => 1 }, /result of open/],
  [{ open, condition: [] }, /'condition'/],
  [{ open, conditions: null }, /conditions/],
  [{ open, conditions: [{ events: 0, raise: open }] }, /conditions\[0\]\.events/],
  [{ open, conditions: [{ events: 1 }] }, /conditions\[0\]\.raise/],
  [{ open, wakes: 0 }, /wakes/],
  [{ open, timeout: -1 }, /timeout/],
])('rejects the harness %#', async (harness, message) => {
  await expect(checkDriver(harness as never)).rejects.toEqual(coded('EINVAL', message));
});
