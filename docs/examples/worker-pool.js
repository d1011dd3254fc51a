// A pool of workers on one shared port of jobs, with backpressure and a graceful shutdown.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { attachPort, createSharedPort } from '@ports/shared';
import { setAlert } from '@ports/source-alert';
import { sendWait } from '@ports/source-user';

const WORKERS = 2;
const JOBS = 20_000;

/** @param {string} text */
const digest = (text) => createHash('sha256').update(text).digest('hex');

async function work() {
  const jobs = attachPort(workerData.jobs);
  const results = attachPort(workerData.results);
  // A small batch spreads the work, and is all that a killed worker could lose.
  for await (const batch of jobs.batches({ max: 16 })) {
    for (const { source, events: id, user } of batch) {
      if (source === 'user') await sendWait(results, id, digest(String(user)));
    }
  }
  await Promise.all([jobs.close(), results.close()]);
}

async function supervise() {
  const jobs = createSharedPort({ maxEvents: 256 });
  const results = createSharedPort({ maxEvents: 256 });
  const handles = { jobs: jobs.share(), results: results.share() };
  const exits = Array.from({ length: WORKERS }, () =>
    once(new Worker(new URL(import.meta.url), { workerData: handles }), 'exit'),
  );

  // Ctrl-C stops new jobs; those that were accepted are still finished.
  let accepting = true;
  process.once('SIGINT', () => (accepting = false));
  const unfinished = new Set();
  let accepted = 0;

  async function submit() {
    for (; accepting && accepted < JOBS; accepted++) {
      unfinished.add(accepted);
      await sendWait(jobs, accepted, `job ${accepted}`);
    }
    accepting = false;
  }

  async function collect() {
    while (accepting || unfinished.size > 0) {
      for (const { events: id, user } of await results.getn({ timeout: 100 })) {
        assert(unfinished.delete(id));
        assert.equal(user, digest(`job ${id}`));
      }
    }
  }

  await Promise.all([submit(), collect()]);
  // The alert ends every worker's loop. It lasts only while its setter is attached.
  setAlert(jobs, 1);
  await Promise.all(exits);
  await Promise.all([jobs.close(), results.close()]);
  console.log(`${WORKERS} workers finished ${accepted} jobs`);
}

await (isMainThread ? supervise() : work());
