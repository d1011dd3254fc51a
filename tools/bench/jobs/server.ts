// The process that answers: server.js ports NAME | server.js ipc | server.js bullmq PORT
import { serve } from '@ports/jobs';
import { openPort } from '@ports/shared/process';
import { connectionTo, loadBullMq } from './bullmq.js';
import work, { type Job } from './work.js';

const [kind, place] = process.argv.slice(2);
process.on('disconnect', () => process.exit());

if (kind === 'ports') serve(openPort(place), work);
if (kind === 'ipc') {
  process.on('message', ({ id, job }: { id: number; job: Job }) => {
    void work(job).then((result) => process.send!({ id, result }));
  });
}
if (kind === 'bullmq') {
  const { Worker } = await loadBullMq();
  // One job at a time would leave it waiting for Redis.
  const options = { ...connectionTo(Number(place)), concurrency: 256 };
  await new Worker('bench', ({ data }) => work(data), options).waitUntilReady();
}
process.send!('ready');
