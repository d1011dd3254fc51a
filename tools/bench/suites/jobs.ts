import assert from 'node:assert/strict';
import { medians, type Row, speedup, type Trial } from '../harness.js';
import {
  byBullMq,
  byChildSend,
  byPeerPool,
  byPool,
  byRequest,
  type Contender,
} from '../jobs/contenders.js';
import { jobOf } from '../jobs/work.js';

const IN_FLIGHT = 256;
/** Milliseconds for which a trial starts jobs, so that slow and fast contenders take as long. */
const TRIAL = 300;
const TASKS_PER_WORKER = [1, 2, 8, 32, 128];

/** Jobs a second, with `inFlight` callers that each await a result, check it and call again. */
function trial(contender: Contender, inFlight: number, cost = 0): Trial {
  return async () => {
    let count = 0;
    let open = true;
    const caller = async (): Promise<void> => {
      while (open) {
        const id = count++;
        if ((await contender.run(jobOf(id, cost))).id !== id) assert.fail('a wrong result');
      }
    };
    const start = performance.now();
    setTimeout(() => (open = false), TRIAL);
    await Promise.all(Array.from({ length: inFlight }, caller));
    return (count * 1000) / (performance.now() - start);
  };
}

async function* betweenProcesses(): AsyncIterable<Row> {
  await using ours = await byRequest();
  await using json = await byChildSend();
  await using advanced = await byChildSend('advanced');
  await using bullMq = await byBullMq();
  const peer = 'child.send by hand, with its faster serialization';

  const many = await medians([ours, json, advanced, bullMq].map((each) => trial(each, IN_FLIGHT)));
  const row = { work: `request between processes, ${IN_FLIGHT} in flight`, per: 'requests' };
  yield speedup({ ...row, peer, atLeast: 1.5 }, many[0], Math.max(many[1], many[2]));
  yield speedup({ ...row, peer: 'BullMQ on a local Redis', atLeast: 30 }, many[0], many[3]);

  const [single, ...byHand] = await medians([ours, json, advanced].map((each) => trial(each, 1)));
  const work = 'request between processes, one at a time';
  yield speedup({ ...row, work, peer, atLeast: 2 }, single, Math.max(...byHand));
}

/** Tries a peer's settings, and then measures the best of them in turns with our pool. */
async function againstBest(
  name: 'piscina' | 'tinypool',
  row: { work: string; atLeast: number },
  cost: number,
): Promise<Row> {
  const rates: number[] = [];
  for (const tasks of TASKS_PER_WORKER) {
    await using pool = byPeerPool(name, tasks);
    rates.push(...(await medians([trial(pool, IN_FLIGHT, cost)], 3)));
  }
  const best = TASKS_PER_WORKER[rates.indexOf(Math.max(...rates))];
  await using theirs = byPeerPool(name, best);
  await using ours = byPool();
  const [our, their] = await medians([ours, theirs].map((pool) => trial(pool, IN_FLIGHT, cost)));
  const peer = `${name}, with its best concurrentTasksPerWorker (${best})`;
  return speedup({ ...row, peer, per: 'jobs' }, our, their);
}

export async function* run(): AsyncIterable<Row> {
  yield* betweenProcesses();
  const small = { work: `pool.run on two threads, ${IN_FLIGHT} in flight`, atLeast: 3 };
  yield await againstBest('piscina', small, 0);
  yield await againstBest('tinypool', small, 0);
  yield await againstBest('piscina', { work: 'jobs of 1 ms of CPU on two threads', atLeast: 1 }, 1);
}
