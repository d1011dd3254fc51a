// An HTTP service under node:cluster that hands its work to job processes. It calls itself, kills a
// job process in mid-job, and checks that every request is still answered.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import cluster from 'node:cluster';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { request, serve } from '@ports/jobs';
import { openPort } from '@ports/shared/process';

const [role = 'primary', name = `digests-${process.pid}`] = process.argv.slice(2);
const queue = openPort(name, { create: true, acknowledge: true, maxBytes: 2 ** 20 });

/** @param {string} text */
const digest = (text) => createHash('sha256').update(text).digest('hex');

async function runWeb() {
  const web = createServer((incoming, response) => {
    // A client that hangs up takes its job back.
    const gone = new AbortController();
    response.on('close', () => gone.abort());
    request(queue, incoming.url, { timeout: 30_000, signal: gone.signal }).then(
      (result) => response.end(result),
      (error) => response.writeHead(error.code === 'ETIMEDOUT' ? 504 : 500).end(error.message),
    );
  });
  web.listen(0, '127.0.0.1');
  await once(process, 'disconnect');
  await queue.close();
}

async function runJobs() {
  /** @type {(path: string, context: import('@ports/jobs').JobContext) => Promise<string>} */
  const handle = async (path, { signal, deliveries }) => {
    if (path === '/100' && deliveries === 1) {
      process.send?.('kill me');
      if (!signal.aborted) await once(signal, 'abort');
    }
    await setTimeout(5, undefined, { signal });
    return digest(path);
  };
  const server = serve(queue, handle, { concurrency: 8 });
  // The primary's end of the channel closes when it says so, and when it dies.
  if (process.connected) await once(process, 'disconnect');
  await server.close();
  await queue.close();
}

async function runPrimary() {
  /** @type {Set<import('node:child_process').ChildProcess>} */
  const jobProcesses = new Set();
  let kills = 0;
  const startJobProcess = () => {
    const child = fork(new URL(import.meta.url), ['jobs', name]);
    jobProcesses.add(child);
    child.on('message', () => (kills += Number(child.kill('SIGKILL'))));
    child.on('exit', (code, signal) => {
      jobProcesses.delete(child);
      if (signal) startJobProcess();
    });
  };
  startJobProcess();
  startJobProcess();

  cluster.setupPrimary({ args: ['web', name] });
  const webs = [cluster.fork(), cluster.fork()];
  const [[{ port }]] = await Promise.all(webs.map((web) => once(web, 'listening')));

  const paths = Array.from({ length: 200 }, (_, index) => `/${index}`);
  const get = async (/** @type {string} */ path) =>
    (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  assert.deepEqual(await Promise.all(paths.map(get)), paths.map(digest));
  assert.equal(kills, 1);

  const children = [...webs, ...jobProcesses];
  const exits = children.map((child) => once(child, 'exit'));
  for (const child of children) child.disconnect();
  await Promise.all(exits);
  await queue.close();
  console.log(`${paths.length} requests were answered, though a job process was killed`);
}

if (role === 'primary') await runPrimary();
else await (role === 'web' ? runWeb() : runJobs());
