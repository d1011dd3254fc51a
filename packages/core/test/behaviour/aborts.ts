import { getEventListeners } from 'node:events';
import { clearAlert, setAlert } from '@ports/source-alert';
import { send } from '@ports/source-user';
import { expect, it } from 'vitest';
import { turn } from '../../../../tools/testing/helpers.js';
import { bits, hostOn, type PortFactory, sendAll } from './kit.js';

export function aborts(open: PortFactory) {
  it('leaves the events of an unmet wait queued', async () => {
    const port = open();
    const controller = new AbortController();
    const batch = port.getn({ min: 3, signal: controller.signal });
    sendAll(port, 1, 2);
    await turn();
    controller.abort();
    await expect(batch).rejects.toBe(controller.signal.reason);
    expect(bits(port.tryGetn())).toEqual([1, 2]);
  });

  it.each(['send', 'abort'])(
    'returns or keeps each event when %s comes first in a tick',
    async (first) => {
      const port = open();
      const controller = new AbortController();
      const batch = port.getn({ signal: controller.signal }).catch(() => []);
      if (first === 'abort') controller.abort();
      sendAll(port, 1, 2);
      controller.abort();
      expect(bits([...(await batch), ...port.tryGetn()])).toEqual([1, 2]);
    },
  );

  it('rejects at once if the signal has aborted, though events are there', async () => {
    const port = open();
    send(port, 1);
    await expect(port.get({ signal: AbortSignal.abort('late') })).rejects.toBe('late');
    expect(port.pending).toBe(1);
  });

  it('keeps the events of a fetch that a hook aborts or alerts', async () => {
    const port = open();
    const controller = new AbortController();
    const batch = port.getn({ signal: controller.signal });
    send(port, 1);
    const onDeliver = () => {
      controller.abort();
      setAlert(port, 9);
    };
    hostOn(port).alloc({ onDeliver }).send(2);
    expect(bits(await batch)).toEqual([1, 2]);
  });

  const endings = {
    event: (port, count) => Array.from({ length: count }, () => send(port, 1)),
    timeout: () => {},
    alert: (port) => (setAlert(port, 1), clearAlert(port)),
    close: (port) => port.close(),
  };

  it.each(Object.keys(endings))('leaves no listener when 1,000 waits end by %s', async (ending) => {
    const { signal } = new AbortController();
    const warnings: Error[] = [];
    const record = (warning: Error) => warnings.push(warning);
    process.on('warning', record);
    const timeout = ending === 'timeout' ? 0 : undefined;
    for (const [rounds, count] of [
      [1, 1000],
      [ending === 'close' ? 50 : 1000, 1],
    ]) {
      let port = open({ maxEvents: count });
      for (let round = 0; round < rounds; round++) {
        if (port.closed) port = open({ maxEvents: count });
        const waits = Array.from({ length: count }, () => port.get({ signal, timeout }));
        expect(getEventListeners(signal, 'abort')).toHaveLength(1);
        endings[ending](port, count);
        await Promise.allSettled(waits);
        expect(getEventListeners(signal, 'abort')).toHaveLength(0);
      }
    }
    await turn();
    process.off('warning', record);
    expect(warnings).toEqual([]);
  });
}
