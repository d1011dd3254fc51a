import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { serve } from '@ports/jobs';
import { openPort } from '@ports/shared/process';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hasNatsServer } from '../../../tools/nats/server.js';
import { coded, tempDir, until } from '../../../tools/testing/helpers.js';
import { onNats, startOwnServer } from './kit.js';

const OTHERS = [
  [{ requested: new Date(0) }, 1],
  [{ submitted: 1 }, 1],
];

async function onStoredPort() {
  const directory = tempDir();
  const segment = gunzipSync(readFileSync(new URL('stored/queue-1.gz', import.meta.url)));
  writeFileSync(join(directory, 'ports.jobs'), segment, { mode: 0o600 });
  const queue = openPort('jobs', { directory });
  onTestFinished(() => queue.close());
  return { queue, held: async () => queue.stats().reserved };
}

/** The same jobs as a broker holds them, written without the package. */
async function onStoredStreams() {
  const server = await startOwnServer();
  const { queue, held, name, connection } = await onNats(server.address);
  const ask = (subject, bytes) =>
    connection.request(subject, bytes, { noMux: true, timeout: 30_000 });
  const store = (subject, bytes) => ask(`ports.jobs.${name}.${subject}`, bytes);
  await store('job', '\x07["gone",1,"killed two servers",false]');
  await store(
    'job',
    Buffer.from(
      '08ff0f41042204676f6e6549046f22097265717565737465644400000000000000007b0154240004',
      'hex',
    ),
  );
  await store('job', '\x07["gone",3,{"submitted":1},false]');

  const first = await ask(`$JS.API.CONSUMER.MSG.NEXT.ports-jobs-${name}.servers`);
  const [, sequence, , time] = first.reply.split('.').slice(-5);
  await store(`note.mark.${sequence}-${time}`, '6');
  await ask(first.reply, '-NAK');
  return { queue, held };
}

async function drain({ queue, held }, maxDeliveries) {
  const [ran, errors] = [[], []];
  const server = serve(queue, (job, { deliveries }) => void ran.push([job, deliveries]), {
    maxDeliveries,
    onError: (error, job) => errors.push([job, error]),
  });
  await until(async () => (await held()) === 0);
  await server.close();
  return { ran, errors };
}

function storedJobs(open) {
  test('run in order, and one that has killed servers knows how many', async () => {
    const ran = [['killed two servers', 3], ...OTHERS];
    expect(await drain(await open(), 3)).toEqual({ ran, errors: [] });
  });

  test('include one that has had its last run alone, and fails without another', async () => {
    const errors = [['killed two servers', coded('EOWNERDEAD', /2 servers/)]];
    expect(await drain(await open(), 2)).toEqual({ ran: OTHERS, errors });
  });
}

describe('the jobs that version 1.0.0 left in a kept port', () => storedJobs(onStoredPort));

describe.runIf(hasNatsServer('the tests of stored jobs on NATS'))(
  'the jobs that version 1.0.0 left at a broker',
  () => storedJobs(onStoredStreams),
);
