import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { buildSync } from 'esbuild';
import { expect, it } from 'vitest';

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
