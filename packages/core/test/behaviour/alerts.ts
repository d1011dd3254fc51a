import { clearAlert, setAlert, trySetAlert } from '@ports/source-alert';
import { send } from '@ports/source-user';
import { expect, it } from 'vitest';
import { turn } from '../../../../tools/testing/helpers.js';
import { bits, type PortFactory, sendAll, track } from './kit.js';

const alert = (events: number, user?: unknown) => ({
  source: 'alert',
  object: undefined,
  events,
  user,
});

export function alerts(open: PortFactory) {
  it('releases every waiter with a copy that later changes do not touch', async () => {
    const port = open();
    const waits = [port.get(), port.get(), port.getn({ min: 5 }).then(([event]) => event)];
    setAlert(port, 1, 'first');
    setAlert(port, 2, 'second');
    clearAlert(port);
    const copies = await Promise.all(waits);
    expect(copies).toEqual([alert(1, 'first'), alert(1, 'first'), alert(1, 'first')]);
    expect(new Set(copies).size).toBe(3);
  });

  it('answers every fetch until it is cleared, and keeps queued events for then', async () => {
    const port = open();
    send(port, 1);
    setAlert(port, 9);
    send(port, 2);
    expect(await port.getn({ min: 5 })).toEqual([alert(9)]);
    expect([port.tryGet(), port.tryGetn()]).toEqual([alert(9), [alert(9)]]);
    expect(port.stats()).toMatchObject({ alert: true, pending: 2 });
    setAlert(port, 0);
    expect(bits(await port.getn())).toEqual([1, 2]);
  });

  it('does not release a waiter that comes after it was cleared', async () => {
    const port = open();
    setAlert(port, 1);
    clearAlert(port);
    const wait = track(port.get());
    await turn();
    expect(wait.settled).toBe(false);
  });

  it('is replaced by setAlert but not by trySetAlert', () => {
    const port = open();
    expect([trySetAlert(port, 1, 'a'), trySetAlert(port, 2, 'b')]).toEqual([true, false]);
    expect(port.tryGet()).toEqual(alert(1, 'a'));
    setAlert(port, 3, 'c');
    expect(port.tryGet()).toEqual(alert(3, 'c'));
    expect(trySetAlert(port, 0)).toBe(true);
    expect(port.tryGet()).toBeUndefined();
  });

  it('needs no slot', async () => {
    const port = open({ maxEvents: 1 });
    sendAll(port, 1);
    setAlert(port, 9);
    expect(await port.get()).toEqual(alert(9));
    expect(port.stats().reserved).toBe(1);
  });
}
