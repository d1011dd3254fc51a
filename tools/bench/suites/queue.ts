import { EventEmitter, on } from 'node:events';
import { createPort, type Port } from '@ports/core';
import { send } from '@ports/source-user';
import { pushableV } from 'it-pushable';
import { medians, rate, type Row, short, speedup } from '../harness.js';

const BATCH = 256;
const ROUNDS = 2000;
const EVENTS = BATCH * ROUNDS;
const EXPECTED_SUM = (ROUNDS * BATCH * (BATCH - 1)) / 2;

/** Times `work`, which returns the sum of what it took so that no trial can skip the taking. */
const checkedRate = (work: () => Promise<number>) => (): Promise<number> =>
  rate(EVENTS, async () => {
    if ((await work()) !== EXPECTED_SUM) throw new Error('a trial lost events');
  });

// Each queue lasts the whole run, as in a program.
const port = createPort<number>();
const emitter = new EventEmitter();
const events = on(emitter, 'value') as AsyncIterator<[number], [number]>;
const queue = pushableV<number>({ objectMode: true });

async function portInBatches(): Promise<number> {
  let sum = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (let value = 0; value < BATCH; value++) send(port, 1, value);
    const batch = await port.getn();
    for (let index = 0; index < batch.length; index++) sum += batch[index].user;
  }
  return sum;
}

async function portOneByOne(): Promise<number> {
  let sum = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (let value = 0; value < BATCH; value++) send(port, 1, value);
    for (let value = 0; value < BATCH; value++) sum += (await port.get()).user;
  }
  return sum;
}

async function eventsOn(): Promise<number> {
  let sum = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (let value = 0; value < BATCH; value++) emitter.emit('value', value);
    for (let value = 0; value < BATCH; value++) sum += (await events.next()).value[0];
  }
  return sum;
}

async function pushable(): Promise<number> {
  let sum = 0;
  for (let round = 0; round < ROUNDS; round++) {
    for (let value = 0; value < BATCH; value++) queue.push(value);
    const batch = (await queue.next()).value as number[];
    for (let index = 0; index < batch.length; index++) sum += batch[index];
  }
  return sum;
}

function filledPort(depth: number): Port {
  const port = createPort({ maxEvents: depth + BATCH });
  for (let value = 0; value < depth; value++) send(port, 1, value);
  return port;
}

/** Sends and takes while `depth` events stay queued. */
async function atDepth(depth: number): Promise<number> {
  await using port = filledPort(depth);
  return await rate(EVENTS, async () => {
    for (let round = 0; round < ROUNDS; round++) {
      for (let value = 0; value < BATCH; value++) send(port, 1, value);
      await port.getn({ max: BATCH });
    }
  });
}

/** Wakes one of `waiters` consumers at a time, which then waits again. */
async function amongWaiters(waiters: number): Promise<number> {
  const wakeUps = 300_000;
  await using port = createPort();
  const waits = Array.from({ length: waiters }, () => port.get());
  const result = await rate(wakeUps, async () => {
    for (let turn = 0; turn < wakeUps; turn++) {
      send(port, 1);
      await waits[turn % waiters];
      waits[turn % waiters] = port.get();
    }
  });
  void Promise.allSettled(waits);
  return result;
}

async function bytesPerEvent(): Promise<number> {
  const depth = 1_000_000;
  const heapUsed = (): number => (globalThis.gc?.(), process.memoryUsage().heapUsed);
  const before = heapUsed();
  await using port = filledPort(depth);
  return (heapUsed() - before) / port.pending;
}

function costRatio(work: string, peer: string, large: number, small: number): Row {
  const detail = `${short(1e9 / large)} ns against ${short(1e9 / small)} ns`;
  return { work, peer, value: small / large, unit: 'x', target: { atMost: 2 }, detail };
}

export async function* run(): AsyncIterable<Row> {
  const [batched, single, iterated, pushed] = await medians(
    [portInBatches, portOneByOne, eventsOn, pushable].map(checkedRate),
    31,
  );
  const work = 'send 256, take as a batch';
  yield speedup({ work, peer: 'events.on', atLeast: 2 }, batched, iterated);
  yield speedup({ work, peer: 'pushableV', atLeast: 1.2 }, batched, pushed);
  yield speedup(
    { work: 'send 256, take one by one', peer: 'events.on', atLeast: 1 },
    single,
    iterated,
  );

  const [deep, shallow] = await medians([() => atDepth(1_000_000), () => atDepth(1000)]);
  yield costRatio('cost per event at a depth of 1,000,000', 'a depth of 1,000', deep, shallow);
  const [many, few] = await medians([() => amongWaiters(10_000), () => amongWaiters(10)]);
  yield costRatio('cost per wake-up with 10,000 waiters', '10 waiters', many, few);

  const [value] = await medians([bytesPerEvent], 3);
  const detail = 'heap growth for 1,000,000 events';
  yield {
    work: 'memory per queued event',
    peer: 'none',
    value,
    unit: 'bytes',
    target: { atMost: 128 },
    detail,
  };
}
