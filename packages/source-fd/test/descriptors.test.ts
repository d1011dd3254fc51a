import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { caseNames, startSuite } from './suite/index.js';

function startSuiteInWorker(backend: string) {
  const script = new URL('suite/worker.js', import.meta.url);
  const worker = new Worker(script, { workerData: backend, execArgv: [] });
  return {
    async run(name: string) {
      worker.postMessage(name);
      const [failure] = await once(worker, 'message');
      if (failure) throw new Error(failure);
    },
    end: () => worker.terminate(),
  };
}

describe.each([
  ['epoll', 'the main thread', startSuite],
  ['poll', 'the main thread', startSuite],
  ['epoll', 'a worker', startSuiteInWorker],
  ['poll', 'a worker', startSuiteInWorker],
])('%s in %s', (backend, _, start) => {
  let suite: ReturnType<typeof start>;
  beforeAll(() => void (suite = start(backend)));
  afterAll(() => suite.end());
  test.each(caseNames)('%s', (name) => suite.run(name));
});
