import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { type AioBackend, aioBackend } from '@ports/source-aio';
import { withoutLeaks } from '../resources.js';
import { scaled, type Scenario, type SoakOptions, waitUntil } from '../scenario.js';
import { scratchDirectory } from '../scratch.js';
import { runBlockStore } from './block-store.js';

const REQUESTS = 300_000;
const TERMINATIONS = 100;

/** A worker's ring pins pages until the kernel has freed it. */
const pinnedMemory = (): string => /VmPin:.*/.exec(readFileSync('/proc/self/status', 'utf8'))![0];

async function soak(backend: AioBackend, options: SoakOptions): Promise<string> {
  using scratch = scratchDirectory();
  const [requests, terminations] = [scaled(REQUESTS, options), scaled(TERMINATIONS, options)];
  process.env.PORTS_AIO_BACKEND = backend;
  const startWorker = async (count: number, seed: number): Promise<Worker> => {
    const script = new URL('./block-store-worker.js', import.meta.url);
    const worker = new Worker(script, { workerData: [scratch.path, count, seed], execArgv: [] });
    assert.deepEqual(await once(worker, 'message'), [backend]);
    return worker;
  };

  await runBlockStore(scratch.path, requests, options.seed);
  const pinned = pinnedMemory();
  assert.deepEqual(await once(await startWorker(requests, options.seed), 'exit'), [0]);
  for (let round = 0; round < terminations; round++) {
    const worker = await startWorker(Infinity, options.seed + round);
    await setTimeout(round % 80);
    await worker.terminate();
  }
  await waitUntil("the workers' rings are freed", () => pinnedMemory() === pinned);
  return `${backend}: ${requests} requests in the main thread and in a worker, ${terminations} busy workers terminated`;
}

export const aioBackends: Scenario = (options) => {
  const backends = new Set<AioBackend>([aioBackend(), 'threads']);
  return withoutLeaks(async (warmUp) => {
    const results = [];
    const size = warmUp ? { ...options, scale: 0.002 } : options;
    for (const backend of backends) results.push(await soak(backend, size));
    return results.join('; ');
  });
};
