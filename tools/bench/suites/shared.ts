import { fork } from 'node:child_process';
import { type EventEmitter, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { createSharedPort, type SharedPort } from '@ports/shared';
import { openPort } from '@ports/shared/process';
import { send } from '@ports/source-user';
import { cpuMsSince } from '../cpu.js';
import { median, medians, rate, type Row, short, speedup } from '../harness.js';
import { BATCH, type Order } from '../shared/work.js';

const PARTNER = new URL('../shared/partner.js', import.meta.url);
const ROUNDS = 5;

interface Partner {
  port: SharedPort;
  acknowledging: SharedPort;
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

/** Both sides take about 256 values at a time, and look at each. */
async function arraysRow(
  partner: Partner,
  payload: Order['payload'],
  row: { work: string; atLeast: number; arrays: number },
): Promise<Row> {
  const count = row.arrays * BATCH;
  const byPort = async (): Promise<void> => {
    partner.order({ task: 'arrays', via: 'port', payload, count });
    for (let taken = 0; taken < count;) {
      for (const { user } of await partner.port.getn({ max: BATCH }))
        if (user !== undefined) taken++;
    }
  };
  const byChannel = async (): Promise<void> => {
    partner.order({ task: 'arrays', via: 'channel', payload, count });
    let taken = 0;
    await new Promise<void>((resolve) =>
      partner.channel.on('message', (values: unknown[]) => {
        for (const value of values) if (value !== undefined) taken++;
        if (taken === count) resolve();
      }),
    );
    partner.channel.removeAllListeners('message');
  };
  const trials = [byPort, byChannel].map((work) => () => rate(count, work));
  const [ours, theirs] = await medians(trials, ROUNDS);
  return speedup({ ...row, peer: 'postMessage of arrays' }, ours, theirs);
}

/** Single sends, against a consumer that takes up to 256 at a time and acknowledges each batch. */
async function acknowledgedRow(
  partner: Partner,
  payload: Order['payload'],
  { work, count }: { work: string; count: number },
): Promise<Row> {
  const trials = (['acknowledging', 'port'] as const).map(
    (via) => () =>
      rate(count, async () => {
        partner.order({ task: 'stream', via, payload, count });
        for (let taken = 0; taken < count;) {
          const events = await partner[via].getn({ max: BATCH });
          if (via === 'acknowledging') partner[via].ack(events);
          taken += events.length;
        }
      }),
  );
  const [ours, theirs] = await medians(trials, ROUNDS);
  return speedup({ work, peer: 'a port that does not acknowledge', atLeast: 0.5 }, ours, theirs);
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
  await using acknowledging = createSharedPort({ acknowledge: true });
  const worker = startWorker(port, acknowledging, requests);
  const partner: Partner = {
    port,
    acknowledging,
    channel: worker,
    order: (order) => worker.postMessage(order),
  };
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

  for (const [payload, what, atLeast, arrays] of [
    ['number', 'numbers', 2, 20_000],
    ['string', '100-byte strings', 1, 6000],
    ['object', 'small objects', 1, 1500],
  ] as const) {
    const work = `sendMany of 256 ${what} between threads`;
    yield await arraysRow(partner, payload, { work, atLeast, arrays });
  }
  for (const [payload, what, count] of [
    ['number', 'numbers', 1_500_000],
    ['string', '100-byte strings', 600_000],
    ['object', 'small objects', 300_000],
  ] as const) {
    yield await acknowledgedRow(partner, payload, {
      work: `acknowledged ${what} between threads`,
      count,
    });
  }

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

async function* processRows(): AsyncIterable<Row> {
  await using port = openPort(`bench-${process.pid}`, { create: true });
  await using acknowledging = openPort(`bench-ack-${process.pid}`, {
    create: true,
    acknowledge: true,
  });
  const child = fork(PARTNER, [JSON.stringify([port.share(), acknowledging.share()])]);
  const partner: Partner = {
    port,
    acknowledging,
    channel: child,
    order: (order) => child.send(order),
  };
  yield await streamRow(partner, 'number', {
    work: 'numbers between processes',
    peer: 'child.send',
    atLeast: 30,
  });
  yield await acknowledgedRow(partner, 'number', {
    work: 'acknowledged numbers between processes',
    count: 1_500_000,
  });
  child.kill();
  await once(child, 'exit');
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
  yield* processRows();
}
