import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { afterAll, beforeAll, describe, test } from 'vitest';

function startInWorker(href: string, backend: string) {
  const script = new URL('suite-worker.js', import.meta.url);
  const worker = new Worker(script, { workerData: { href, backend }, execArgv: [] });
  return {
    async run(name: string) {
      worker.postMessage(name);
      const [failure] = await once(worker, 'message');
      if (failure) throw new Error(failure);
    },
    end: () => worker.terminate(),
  };
}

/**
 * Tests each backend in the main thread and in a worker.
 * @param url A plain JavaScript module that exports `caseNames` and `startSuite(backend)`.
 */
export async function describeInEachThread(url: URL, backends: string[]): Promise<void> {
  const { caseNames, startSuite } = await import(url.href);
  describe.each(backends)('%s', (backend) => {
    describe.each([
      ['the main thread', () => startSuite(backend)],
      ['a worker', () => startInWorker(url.href, backend)],
    ])('in %s', (_, start) => {
      let suite: ReturnType<typeof startInWorker>;
      beforeAll(() => void (suite = start()));
      afterAll(() => suite.end());
      test.each(caseNames)('%s', (name: string) => suite.run(name));
    });
  });
}
