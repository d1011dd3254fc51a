import { attachPort } from '@ports/shared';
import { clearAlert, setAlert, trySetAlert } from '@ports/source-alert';
import { createTimer } from '@ports/source-timer';
import { send, sendWait, trySend } from '@ports/source-user';
import { describe, expect, it } from 'vitest';
import { coded, turn, until } from '../../../tools/testing/helpers.js';
import { bits, hostOn, sendAll, track } from '../../core/test/behaviour/kit.js';
import { attach, kinds } from './kit.js';

describe.each(kinds)('between $kind', ({ open, start }) => {
  it("gives each event to one consumer, in each sender's order", async () => {
    const port = open({ maxEvents: 64, maxBytes: 500 });
    const count = 5000;
    const consumers = ['await port.getn({ max: 7 })', 'port.getnSync({ max: 3 })'].map((fetch) =>
      start(
        port,
        `const seen = [];
        for (let batch; (batch = ${fetch})[0].source !== 'alert'; ) seen.push(...batch);
        say(seen.map((event) => [event.events, event.user]));`,
      ),
    );
    const sending = `for (let n = 0; n < ${count}; n++) await sendWait(port, data, 'n' + n);`;
    await Promise.all([1, 2].map((sender) => start(port, sending, sender).ended));
    await until(() => port.pending === 0);
    setAlert(port, 1);
    await Promise.all(consumers.map(({ ended }) => ended));

    for (const sender of [1, 2]) {
      const shares = consumers.map(({ said: [seen] }) =>
        seen.filter(([from]) => from === sender).map(([, user]) => Number(user.slice(1))),
      );
      for (const share of shares) expect(share).toEqual(share.toSorted((a, b) => a - b));
      expect(shares.flat().sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
    }
  });

  it('gives a large batch its turn against a stream of single takes', async () => {
    const port = open({ maxEvents: 40_000 });
    const size = 20_000;
    start(
      port,
      `
      for (let n = 0; ; n++) {
        if (!trySend(port, n, 'n' + n)) n--;
        if (port.pending > ${size * 1.5}) port.tryGet();
      }`,
    );
    for (let round = 0; round < 3; round++) {
      await until(() => port.pending >= size * 1.5);
      const batch = await port.getn({ min: size, max: size });
      const first = batch[0].events;
      expect(
        batch.filter(({ events, user }, at) => events === first + at && user === `n${events}`),
      ).toHaveLength(size);
    }
  });

  it('finds its own event when a rival takes those before it', async () => {
    const port = open();
    const rival = start(port, `say('ready'); for (;;) port.tryGet();`);
    await until(() => rival.said.length);
    const slot = hostOn(port).alloc({ keep: true });
    let misses = 0;
    for (let round = 0; round < 20_000; round++) {
      send(port, 0);
      slot.send();
      while (slot.queued) if (!port.tryGet()) misses++;
    }
    slot.free();
    expect(misses).toBe(0);
  });

  it('keeps an untimed waiter alive until its event comes', async () => {
    const port = open();
    const peer = start(
      port,
      `const event = port.get(); setImmediate(say, 'waiting'); say((await event).user);`,
    );
    await until(() => peer.said.length);
    send(port, 1, { job: [1, 2] });
    await peer.ended;
    expect(peer.said).toEqual(['waiting', { job: [1, 2] }]);
  });

  it('keeps a megabyte whose sender ended at once', async () => {
    const port = open();
    await start(port, `send(port, 1, Buffer.alloc(2 ** 20, 7)); process.exit();`).ended;
    expect(Buffer.alloc(2 ** 20, 7).equals(port.tryGet()?.user)).toBe(true);
  });

  it('holds min, linger and timeout for events from elsewhere', async () => {
    const [port, other] = withSecond(open());
    const batch = track(port.getn({ min: 2, max: 3, linger: 3_600_000 }));
    sendAll(other, 1, 2);
    await turn();
    expect(batch.settled).toBe(false);
    sendAll(other, 3, 4);
    await until(() => batch.settled);
    expect(bits(batch.value)).toEqual([1, 2, 3]);
    expect(bits(port.getnSync({ min: 2, timeout: 5 }))).toEqual([4]);
    expect(port.getSync({ timeout: 0 })).toBeUndefined();
  });

  it('serves the attachment that wants fewest first, and the oldest among equals', async () => {
    const port = open();
    const [many, older, newer] = [attach(port), attach(port), attach(port)];
    const waits = [many.getn({ min: 3 }), older.getn({ max: 1 }), newer.getn({ max: 1 })];
    await turn();
    sendAll(port, 1, 2, 3, 4, 5);
    const [large, ...small] = (await Promise.all(waits)).map(bits);
    expect([large, small.flat().sort()]).toEqual([
      [3, 4, 5],
      [1, 2],
    ]);

    const [first, second] = [track(newer.get()), track(older.get())];
    await turn();
    send(port, 6);
    await until(() => first.settled || second.settled);
    expect([first.value?.events, second.settled]).toEqual([6, false]);
  });

  it('passes the turn on when the woken waiter aborts', async () => {
    const [port, other] = withSecond(open());
    const controller = new AbortController();
    const aborted = track(other.get({ signal: controller.signal }));
    const next = attach(port).get();
    await turn();
    send(port, 1);
    controller.abort('stop');
    expect([(await next).events, aborted.error]).toEqual([1, 'stop']);
  });

  it('is not held up by a better-ranked waiter that is blocked', async () => {
    const port = open();
    const peer = start(port, `port.get(); setImmediate(() => { say('blocked'); block(); });`);
    await until(() => peer.said.length);
    const batch = port.getn({ min: 2 });
    sendAll(attach(port), 1, 2);
    expect(bits(await batch)).toEqual([1, 2]);
  });

  it('releases waiters elsewhere with an alert that is cleared at once', async () => {
    const [port, other] = withSecond(open());
    const wait = other.getn({ min: 5 });
    setAlert(port, 1, { why: 'reload' });
    expect(trySetAlert(attach(port), 2)).toBe(false);
    setAlert(port, 3);
    clearAlert(port);
    expect(await wait).toMatchObject([{ source: 'alert', events: 1, user: { why: 'reload' } }]);
  });

  it('wakes a sender when another attachment makes room', async () => {
    const [port, other] = withSecond(open({ maxEvents: 1 }));
    const slot = hostOn(other).alloc();
    expect(trySend(port, 0)).toBe(false);
    const sent = Promise.all([sendWait(port, 1), sendWait(port, 2)]);
    slot.free();
    expect([(await other.get()).events, (await other.get()).events]).toEqual([1, 2]);
    await sent;
  });

  it("keeps an attachment's timers to itself, in turn with a flood of shared events", async () => {
    const [port, other] = withSecond(open({ maxEvents: 16 }));
    createTimer(port, { interval: 0.01 });
    start(port, `for (;;) await sendWait(port, 0);`);
    await until(() => port.pending === 16);
    const counts = { timer: 0, user: 0 };
    while (counts.timer < 20 || counts.user < 20) {
      counts[(await port.get()).source]++;
      expect(other.tryGet()?.source).not.toBe('timer');
    }
  });

  it('lets timers fire during a blocking wait', () => {
    const port = open();
    createTimer(port, { after: 3, user: 'due' });
    expect(port.getSync()).toMatchObject({ source: 'timer', user: 'due' });
  });

  it('lets timers fire among blocking fetches that never wait', () => {
    const port = open();
    createTimer(port, { after: 3, user: 'due' });
    let event;
    do send(port, 0);
    while ((event = port.getSync()).source === 'user');
    expect(event.user).toBe('due');
  });

  it('tells a watcher of the port about events and room from elsewhere', async () => {
    const [port, other] = withSecond(open({ maxEvents: 1 }));
    const seen: string[] = [];
    hostOn(port).watchPort((activity) => seen.push(activity));
    send(other, 1);
    await until(() => seen.length === 1);
    other.tryGet();
    await until(() => seen.length === 2);
    expect(seen).toEqual(['event', 'room']);
  });

  it("removes a closing attachment's timers and alert, and keeps its user events", async () => {
    const [port, other] = withSecond(open());
    createTimer(other, { after: 1e6 });
    send(other, 1);
    setAlert(other, 9);
    await other.close();
    expect(port.stats()).toMatchObject({ reserved: 1, alert: false, attachments: 1 });
    expect(bits(port.tryGetn())).toEqual([1]);

    const third = attach(port);
    setAlert(third, 8);
    setAlert(port, 7);
    await third.close();
    expect(port.tryGet()?.events).toBe(7);
  });

  it('takes back the waits, slots and alert of one that is killed', async () => {
    const port = open({ maxEvents: 2 });
    const waiter = start(
      port,
      `createTimer(port); createTimer(port); port.get(); setImmediate(say, 1);`,
    );
    await until(() => waiter.said.length);
    const sent = sendWait(port, 1);
    const event = attach(port).get();
    await waiter.kill();
    await sent;
    expect((await event).events).toBe(1);

    const alerter = start(port, `setAlert(port, 9); block();`);
    await until(() => port.stats().alert);
    await alerter.kill();
    await until(() => port.tryGet() === undefined);
    expect(port.stats()).toMatchObject({ reserved: 0, attachments: 2 });
  });

  it('has room for 256 attachments, and for new ones when those have gone', async () => {
    const port = open({ maxEvents: 4, maxBytes: 8 });
    const peer = start(
      port,
      `
      createTimer(port);
      for (let n = 0; n < 254; n++) attachPort(port.share());
      say('full'); block();`,
    );
    await until(() => peer.said.length);
    expect(() => attachPort(port.share())).toThrow(coded('EAGAIN', /256/));
    await peer.kill();
    expect(attach(port).stats()).toMatchObject({ attachments: 2, reserved: 0 });
  });
});

function withSecond(port) {
  return [port, attach(port)];
}
