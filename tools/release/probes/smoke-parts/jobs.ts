import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { newFile, type Parts } from './kit.js';

async function expectAnswers(
  queue: Parameters<typeof import('@ports/jobs').serve>[0],
): Promise<void> {
  const { request, serve } = await import('@ports/jobs');
  const server = serve(queue, (job) => {
    if (typeof job !== 'number') throw Object.assign(new Error('no number'), { code: 'ENUMBER' });
    return job * 2;
  });
  assert.equal(await request(queue, 21), 42);
  await assert.rejects(request(queue, 'text'), { code: 'ENUMBER' });
  await server.close();
}

/** One job is answered, and one outlasts its time-out, so that its worker has to be replaced. */
async function expectPool(runtime: 'thread' | 'process'): Promise<void> {
  const { createPool } = await import('@ports/jobs');
  const handler = `${newFile('')}.mjs`;
  writeFileSync(handler, 'export default (job) => { while (job < 0); return job * 2; };');
  const pool = createPool(pathToFileURL(handler), { size: 1, runtime });
  assert.equal(await pool.run(1), 2);
  await assert.rejects(pool.run(-1, { timeout: 200 }), { code: 'ETIMEDOUT' });
  assert.equal(await pool.run(21), 42);
  await pool.close();
}

export const jobs: Parts = {
  async jobs() {
    const { createSharedPort } = await import('@ports/shared');
    const queue = createSharedPort({ acknowledge: true });
    await expectAnswers(queue);
    await queue.close();
  },
  'jobs:thread-pool': () => expectPool('thread'),
  'jobs:process-pool': () => expectPool('process'),
  async 'jobs/nats'(_, [servers]) {
    const { connect } = await import('@nats-io/transport-node');
    const { natsQueue } = await import('@ports/jobs/nats');
    const connection = await connect({ servers });
    await expectAnswers(await natsQueue({ connection, name: 'smoke' }));
    await connection.close();
  },
};
