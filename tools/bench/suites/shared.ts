import { fork } from 'node:child_process';
import { type EventEmitter, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createSharedPort, type SharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { send, sendWait, trySend } from '@ports/source-user';
import { Piscina } from 'piscina';
import { cpuMsSince } from '../cpu.js';
import { median, medians, rate, type Row, short, speedup } from '../harness.js';
import job, { type Order } from '../shared/work.js';

const PARTNER = new URL('../shared/partner.js', import.meta.url);
const ROUNDS = 5;

interface Partner {
  port: SharedPort;
  channel: EventEmitter;
  order(order: Order): void;
}

const startWorker = (...ports: SharedPort[]): Worker =>
  new Worker(PARTNER, { workerData: ports.map((port) => port.share()) });

function streamByPort(partner: Partner, payload: Order['payload'], count: number): Promise<number> {
  return rate(count, async () => {
    partner.order({ task: 'stream', via: 'port', payload, count });
    for (let taken = 0; taken < count;) taken += (await partner.port.getn()).length;
  });
}

function streamByChannel(
  partner: Partner,
  payload: Order['payload'],
  count: number,
): Promise<number> {
  return rate(count, async () => {
    partner.order({ task: 'stream', via: 'channel', payload, count });
    let taken = 0;
    await new Promise<void>((resolve) =>
      partner.channel.on('message', () => ++taken === count && resolve()),
    );
    partner.channel.removeAllListeners('message');
  });
}

/** Each side sends as many as take it a few tenths of a second. */
async function streamRow(
  partner: Partner,
  payload: Order['payload'],
  row: { work: string; peer: string; atLeast: number },
): Promise<Row> {
  const [ours, theirs] = await medians(
    [
      () => streamByPort(partner, payload, (300_000 * row.atLeast ** 0.7) | 0),
      () => streamByChannel(partner, payload, 150_000),
    ],
    ROUNDS,
  );
  return speedup(row, ours, theirs);
}

/** The median time of `exchange`, in microseconds. */
async function roundTrip(
  count: number,
  exchange: (value: number) => Promise<unknown>,
): Promise<number> {
  const times: number[] = [];
  for (let value = 0; value < count; value++) {
    const start = performance.now();
    await exchange(value);
    times.push((performance.now() - start) * 1000);
  }
  return median(times);
}

async function* threadRows(): AsyncIterable<Row> {
  await using port = createSharedPort();
  await using requests = createSharedPort();
  const worker = startWorker(port, requests);
  const partner: Partner = { port, channel: worker, order: (order) => worker.postMessage(order) };
  const peer = 'postMessage';
  yield await streamRow(partner, 'number', { work: 'numbers between threads', peer, atLeast: 10 });
  yield await streamRow(partner, 'string', {
    work: '100-byte strings between threads',
    peer,
    atLeast: 3,
  });
  yield await streamRow(partner, 'object', {
    work: 'small objects between threads',
    peer,
    atLeast: 1,
  });

  const count = 5000;
  let onReply: (value: unknown) => void;
  worker.on('message', (value) => onReply(value));
  const [ours, theirs] = await medians(
    [
      () => {
        partner.order({ task: 'echo', via: 'port', payload: 'number', count });
        return roundTrip(count, (value) => (send(requests, 1, value), port.get()));
      },
      () =>
        roundTrip(
          count,
          (value) => new Promise((resolve) => ((onReply = resolve), worker.postMessage(value))),
        ),
    ],
    ROUNDS,
  );
  await worker.terminate();
  yield {
    work: 'time of a round trip between threads',
    peer: 'MessageChannel',
    value: ours / theirs,
    unit: 'x',
    target: { atMost: 1 },
    detail: `${short(ours)} µs against ${short(theirs)} µs`,
  };
}

async function processRow(): Promise<Row> {
  await using port = openPort(`bench-${process.pid}`, { create: true });
  const child = fork(PARTNER, [JSON.stringify([port.share()])]);
  const partner: Partner = { port, channel: child, order: (order) => child.send(order) };
  const row = await streamRow(partner, 'number', {
    work: 'numbers between processes',
    peer: 'child.send',
    atLeast: 30,
  });
  child.kill();
  await once(child, 'exit');
  return row;
}

async function poolRow(): Promise<Row> {
  const count = 100_000;
  const inputs = Array.from({ length: count }, (_, index) => index);
  const checked = (work: () => Promise<unknown[]>) => (): Promise<number> =>
    rate(count, async () => {
      if ((await work()).some((result, index) => result !== job(index)))
        throw new Error('wrong result');
    });

  await using results = createSharedPort();
  await using jobs = createSharedPort();
  const workers = [startWorker(results, jobs), startWorker(results, jobs)];
  for (const worker of workers) worker.postMessage({ task: 'jobs' });
  const submit = async (): Promise<void> => {
    for (const input of inputs)
      if (!trySend(jobs, input, input)) await sendWait(jobs, input, input);
  };
  const byPorts = async (): Promise<unknown[]> => {
    const outputs = new Array<unknown>(count).fill(undefined);
    void submit();
    for (let taken = 0; taken < count;) {
      for (const { events, user } of await results.getn()) outputs[events] = (taken++, user);
    }
    return outputs;
  };

  const filename = new URL('../shared/work.js', import.meta.url).href;
  const pool = new Piscina({ filename, minThreads: 2, maxThreads: 2 });
  const byPiscina = (): Promise<unknown[]> => Promise.all(inputs.map((input) => pool.run(input)));

  const [ours, theirs] = await medians([checked(byPorts), checked(byPiscina)], 3);
  await Promise.all([pool.destroy(), ...workers.map((worker) => worker.terminate())]);
  return speedup(
    { work: '100,000 tiny jobs on two workers', peer: 'piscina', atLeast: 5, per: 'jobs' },
    ours,
    theirs,
  );
}

async function idleRow(): Promise<Row> {
  await using port = openPort(`bench-idle-${process.pid}`, { create: true });
  const duration = 3000;
  const cpuShare = async (): Promise<number> => {
    const before = process.cpuUsage();
    await port.get({ timeout: duration });
    return (100 * cpuMsSince(before)) / duration;
  };
  const [value] = await medians([cpuShare], 3);
  const detail = 'the whole process, over 3 s';
  return {
    work: 'CPU of an idle waiter on a named port',
    peer: 'one core',
    value,
    unit: '%',
    target: { atMost: 1 },
    detail,
  };
}

export async function* run(): AsyncIterable<Row> {
  yield await idleRow();
  yield* threadRows();
  yield await processRow();
  yield await poolRow();
}
