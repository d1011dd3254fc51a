import { createPort } from '@ports/core';
import { createTimer } from '@ports/source-timer';
import { medians, rate, type Row, speedup } from '../harness.js';

const TIMERS = 100_000;
const RUN_TIME = 10_000;

function never(): void {
  throw new Error('a cancelled timer fired');
}

async function armAndCancel(): Promise<Row> {
  // Whole milliseconds, as setTimeout would make them: from a second to a minute.
  const delays = Array.from({ length: TIMERS }, () => 1000 + Math.floor(Math.random() * 59_000));
  const port = createPort({ maxEvents: TIMERS });
  const [ours, theirs] = await medians(
    [
      () =>
        rate(TIMERS, () => {
          for (const timer of delays.map((after) => createTimer(port, { after }))) timer.delete();
        }),
      () =>
        rate(TIMERS, () => {
          for (const timer of delays.map((after) => setTimeout(never, after))) clearTimeout(timer);
        }),
    ],
    15,
  );
  await port.close();
  const work = 'arm and cancel 100,000 timers with random deadlines';
  return speedup(
    { work, peer: 'setTimeout and clearTimeout', atLeast: 1, per: 'timers' },
    ours,
    theirs,
  );
}

async function drift(): Promise<Row> {
  const port = createPort();
  const start = performance.now();
  createTimer(port, { at: start + 1, interval: 1 });
  let expirations = 0;
  let deliveries = 0;
  let elapsed = 0;
  while (elapsed < RUN_TIME) {
    const { events } = await port.get();
    elapsed = performance.now() - start;
    expirations += events;
    deliveries++;
  }
  await port.close();
  return {
    work: '1 ms timer for 10 s: expirations missing or extra',
    peer: 'whole milliseconds elapsed',
    value: Math.abs(Math.floor(elapsed) - expirations),
    unit: 'expirations',
    target: { atMost: 1 },
    detail: `${expirations} expirations in ${deliveries} events over ${elapsed.toFixed(1)} ms`,
  };
}

export async function* run(): AsyncIterable<Row> {
  yield await armAndCancel();
  yield await drift();
}
