// How queue-1.gz was made: this ran in a build of @ports/jobs 1.0.0, with the file as its output.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { request, serve, submit } from '@ports/jobs';
import { openPort, removePort } from '@ports/shared/process';

const options = { create: true, keep: true, acknowledge: true, maxEvents: 8, maxBytes: 1024 };
const queue = openPort('queue-1', options);

if (process.argv[2] === 'die') {
  serve(queue, () => process.kill(process.pid, 'SIGKILL'), { maxDeliveries: 2 });
} else {
  await submit(queue, 'killed two servers');
  for (let count = 0; count < 2; count++) spawnSync(process.execPath, [process.argv[1], 'die']);
  const caller = new AbortController();
  const settled = Promise.allSettled([
    request(queue, 'aborted', { signal: caller.signal }),
    request(queue, { requested: new Date(0) }),
  ]);
  caller.abort();
  await submit(queue, { submitted: 1 });
  writeSync(1, gzipSync(readFileSync('/dev/shm/ports.queue-1'), { level: 9 }));
  await Promise.all([queue.close(), settled]);
  removePort('queue-1', { force: true });
}
