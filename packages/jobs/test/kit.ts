import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect, nanos } from '@nats-io/transport-node';
import { serve } from '@ports/jobs';
import { natsQueue } from '@ports/jobs/nats';
import { createSharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { onTestFinished } from 'vitest';
import { NatsServer } from '../../../tools/nats/server.js';
import { tempDir } from '../../../tools/testing/helpers.js';

const PARTICIPANT = new URL('participant.js', import.meta.url);
export const HANDLER = new URL('handler.js', import.meta.url);
/** The most that a value may take, on every kind of queue. */
export const MAX_BYTES = 2 ** 20;

/** Shorter than the default, to save time; a machine that stalls for longer repeats jobs. */
export const ACK_WAIT = 1500;

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** A broker that lasts for one test. */
export async function startOwnServer(config?: string) {
  const server = await NatsServer.start(config);
  onTestFinished(() => server.destroy());
  return server;
}

/** A file to which jobs add a line as they start, and one that jobs can wait for. */
export function notebook() {
  const directory = tempDir();
  const [log, path] = [join(directory, 'log'), join(directory, 'go')];
  writeFileSync(log, '');
  const count = (word: string) =>
    readFileSync(log, 'utf8')
      .split('\n')
      .filter((line) => line.startsWith(`${word} `)).length;
  return { log, path, count, go: () => writeFileSync(path, '') };
}

/** A queue, and the ways to put servers and requesters on it. */
function scene(queue, place, asThread: boolean, probes) {
  let over = false;
  const runners = new Set();
  onTestFinished(async () => {
    over = true;
    await Promise.all(Array.from(runners, (runner) => runner.kill()));
    await queue.close();
  });

  function launch(orders) {
    const runner = asThread
      ? new Worker(PARTICIPANT, { workerData: { place, ...orders } })
      : fork(PARTICIPANT, [JSON.stringify({ place, ...orders })], { execArgv: [] });
    const messages = [];
    runner.on('message', (message) => messages.push(message));
    const exited = once(runner, 'exit');
    const tell = () => (asThread ? runner.postMessage('') : runner.send(''));
    const participant = {
      messages,
      exited,
      tell,
      ready: once(runner, 'message'),
      stop: () => (tell(), exited),
      kill: () => (asThread ? runner.terminate() : runner.kill('SIGKILL'), exited),
    };
    runners.add(participant);
    return participant;
  }
  const start = async (orders) => {
    const participant = launch(orders);
    await participant.ready;
    return participant;
  };

  return {
    queue,
    ...probes,
    startServer: (options = {}) => start({ options }),
    startRequester: (jobs, blockUntil?: string) => start({ jobs, blockUntil }),
    /** One server at a time, replaced whenever it dies. */
    async supervise(options) {
      while (!over) await launch({ options }).exited;
    },
    serveHere(handler, options?) {
      const server = serve(queue, handler, options);
      onTestFinished(() => void server.close());
      return server;
    },
  };
}

const SIZE = { acknowledge: true, maxBytes: MAX_BYTES };

export function onThreads(maxEvents = 1024) {
  const queue = createSharedPort({ ...SIZE, maxEvents });
  return scene(queue, queue.share(), true, { held: () => queue.stats().reserved });
}

export function onNamedPort(maxEvents = 1024) {
  const directory = tempDir();
  const queue = openPort('jobs', { ...SIZE, maxEvents, create: true, directory });
  const probes = { held: () => queue.stats().reserved, files: () => readdirSync(directory) };
  return scene(queue, queue.share(), false, probes);
}

let queues = 0;

export async function connectTo(servers, options = {}) {
  const persistent = { maxReconnectAttempts: -1, reconnectTimeWait: 20, reconnectJitter: 10 };
  const connection = await connect({ servers, ...persistent, ...options });
  onTestFinished(() => connection.close());
  return connection;
}

export async function onNats(servers, maxEvents = 1024) {
  const connection = await connectTo(servers);
  const manager = await jetstreamManager(connection);
  const name = `queue${queues++}`;
  const stream = `ports-jobs-${name}`;
  await (await natsQueue({ connection, name })).close();
  await manager.streams.update(stream, { max_msgs: maxEvents });
  await manager.consumers.update(stream, 'servers', { ack_wait: nanos(ACK_WAIT) });
  const held = async () => (await manager.streams.info(stream)).state.messages;
  const probes = { held, connection, manager, name, stream };
  return scene(await natsQueue({ connection, name }), { servers, name }, false, probes);
}
