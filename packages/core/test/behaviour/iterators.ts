import { setAlert } from '@ports/source-alert';
import { send } from '@ports/source-user';
import { expect, it } from 'vitest';
import { coded, turn } from '../../../../tools/testing/helpers.js';
import { bits, type PortFactory, sendAll } from './kit.js';

const DONE = { done: true, value: undefined };

export function iterators(open: PortFactory) {
  it('reads nothing ahead, so break loses nothing', async () => {
    const port = open();
    sendAll(port, 1, 2, 3, 4, 5);
    for await (const event of port) if (event.events === 2) break;
    for await (const batch of port.batches({ max: 2 })) {
      expect(bits(batch)).toEqual([3, 4]);
      break;
    }
    await turn();
    expect(bits(port.tryGetn())).toEqual([5]);
  });

  it.each(['events', 'batches'])('settles a waiting next() of %s on return()', async (kind) => {
    const port = open();
    const iterator = kind === 'events' ? port[Symbol.asyncIterator]() : port.batches();
    const next = iterator.next();
    expect(await Promise.all([iterator.return!(), next])).toEqual([DONE, DONE]);
    const other = port.get();
    send(port, 1);
    expect((await other).events).toBe(1);
    expect(await iterator.next()).toEqual(DONE);
  });

  it('ends after yielding an alert, once', async () => {
    const port = open();
    const waiting = port[Symbol.asyncIterator]();
    const results = [waiting.next(), waiting.next()];
    setAlert(port, 9);
    expect(await Promise.all(results)).toMatchObject([{ value: { source: 'alert' } }, DONE]);
    const seen = [];
    for await (const batch of port.batches({ min: 3 })) seen.push(bits(batch));
    expect(seen).toEqual([[9]]);
  });

  it('ends without an error when the port closes', async () => {
    const port = open();
    const next = port.batches().next();
    await port.close();
    expect(await next).toEqual(DONE);
    expect(await port[Symbol.asyncIterator]().next()).toEqual(DONE);
  });

  it("throws the signal's reason", async () => {
    const controller = new AbortController();
    const next = open().batches({ signal: controller.signal }).next();
    controller.abort('stop');
    await expect(next).rejects.toBe('stop');
  });

  it('refuses batches that would always be empty', () => {
    expect(() => open().batches({ min: 0 })).toThrow(coded('EINVAL', /min/));
    expect(() => open().batches({ max: 0 })).toThrow(coded('EINVAL', /max/));
  });
}
