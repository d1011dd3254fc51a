import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { send } from '@ports/source-user';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { until } from '../../../tools/testing/helpers.js';
import { kinds } from './kit.js';

describe.each(kinds)('a death among $kind', ({ open, start }) => {
  it('in the middle of a send leaves no trace of it, and no lock', async () => {
    const port = open({ maxEvents: 2, maxBytes: 8 });
    const sender = start(
      port,
      `
      const bytes = Buffer.from('torn');
      bytes.copy = (target, at) => { target.fill('x', at, at + 2); say('inside'); block(); };
      send(port, 1, 'sent');
      send(port, 2, bytes);`,
    );
    await until(() => sender.said.length);
    await sender.kill();
    send(port, 3, 'next');
    expect(port.tryGetn().map(({ user }) => user)).toEqual(['sent', 'next']);
  });

  it('under the control lock leaves the shared associations whole', async () => {
    const port = open();
    const source = `{ name: 'pin', apiVersion: 1, processWide: true, attach: (host) => ({ host }) }`;
    const { host } = port.attach(eval(`(${source})`));
    const slots = [1, 2, 3].map((object) => host.alloc({ object, keep: true }));
    for (const index of [2, 0]) slots[index].send();
    const victim = start(
      port,
      `
      const bytes = Buffer.from('torn');
      bytes.copy = () => { say('inside'); block(); };
      port.attach(${source}).host.alloc({ object: 4, keep: true }).send();
      setAlert(port, 1, bytes);`,
    );
    await until(() => victim.said.length);
    await victim.kill();
    slots[1].send();
    expect(port.stats()).toMatchObject({ reserved: 3, alert: false });
    expect(port.tryGetn().map(({ object }) => object)).toEqual([3, 1, 2]);
    for (const slot of slots) slot.free();
  });
});

it.each(['byTaskList', 'byWitnessFile'])(
  '%s tells a blocked thread from a terminated one',
  async (method) => {
    const entry = new URL('../src/threads/liveness.ts', import.meta.url).pathname;
    const options = { bundle: true, write: false, platform: 'node', packages: 'external' } as const;
    const [{ text }] = buildSync({ entryPoints: [entry], format: 'cjs', ...options }).outputFiles;
    const worker = new Worker(
      `${text}
    require('node:worker_threads').parentPort.postMessage(${method}.identify());
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`,
      { eval: true },
    );
    const [identity] = await once(worker, 'message');
    const liveness = (await import('../src/threads/liveness.js'))[method];
    expect(liveness.isAlive(identity)).toBe(true);
    expect(liveness.isAlive({ ...identity, proof: identity.proof ^ 2 })).toBe(false);
    await worker.terminate();
    expect(liveness.isAlive(identity)).toBe(false);
  },
);
