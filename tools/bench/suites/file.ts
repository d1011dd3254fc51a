import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { createPort } from '@ports/core';
import { FILE_MODIFIED, fileObj, fileSource, followFile } from '@ports/source-file';
import { cpuMsSince } from '../cpu.js';
import { median, medians, type Row, short } from '../harness.js';

const WRITES = 200;
const FILES = 10_000;
const IDLE_MS = 5000;

/** The median milliseconds from a write to the end of the wait that `listen` began before it. */
async function latency(path: string, listen: () => Promise<unknown>): Promise<number> {
  const fd = fs.openSync(path, 'a');
  const samples: number[] = [];
  while (samples.length < WRITES) {
    const heard = listen();
    // Each write finds an idle loop, with nothing left over from the one before.
    await setTimeout(1);
    const start = performance.now();
    fs.writeSync(fd, 'line\n');
    await heard;
    samples.push(performance.now() - start);
    await setImmediate();
  }
  fs.closeSync(fd);
  return median(samples);
}

async function bareLatency(path: string): Promise<number> {
  let wake = (): void => {};
  const watcher = fs.watch(path, () => wake());
  const figure = await latency(path, () => new Promise<void>((resolve) => (wake = resolve)));
  watcher.close();
  return figure;
}

async function followerLatency(path: string): Promise<number> {
  await using port = createPort();
  followFile(port, path, FILE_MODIFIED);
  return await latency(path, () => port.get());
}

async function associationLatency(path: string): Promise<number> {
  await using port = createPort();
  return await latency(path, () => {
    port.associate(fileSource, fileObj(path), FILE_MODIFIED);
    return port.get();
  });
}

async function* latencyRows(path: string): AsyncIterable<Row> {
  fs.writeFileSync(path, '');
  const trials = [bareLatency, followerLatency, associationLatency];
  const [bare, ...ours] = await medians(
    trials.map((trial) => () => trial(path)),
    5,
  );
  for (const [index, kind] of ['follower', 'association'].entries()) {
    yield {
      work: `write-to-event latency added, median (${kind})`,
      peer: 'bare fs.watch',
      value: ours[index] - bare,
      unit: 'ms',
      target: { atMost: 1 },
      detail: `${short(ours[index] * 1000)} against ${short(bare * 1000)} µs`,
    };
  }
}

async function settledHeap(): Promise<number> {
  await setImmediate();
  globalThis.gc?.();
  return process.memoryUsage().heapUsed;
}

async function* crowdRows(dir: string): AsyncIterable<Row> {
  const paths = Array.from({ length: FILES }, (_, index) => join(dir, `${index}.log`));
  for (const path of paths) fs.writeFileSync(path, '');
  await using port = createPort();
  const before = await settledHeap();
  const starting = process.cpuUsage();
  for (const path of paths) followFile(port, path, FILE_MODIFIED);
  const startMs = cpuMsSince(starting);
  const heap = (await settledHeap()) - before;
  yield {
    work: 'heap per follower, with 10,000 in one directory',
    peer: 'none',
    value: heap / FILES,
    unit: 'bytes',
    detail: `${short(heap)}B in all, started in ${short(startMs)} ms of CPU`,
  };

  // The collector's background work must not count as the followers'.
  await setTimeout(1000);
  const idling = process.cpuUsage();
  await setTimeout(IDLE_MS);
  const idleMs = cpuMsSince(idling);
  yield {
    work: 'CPU of 10,000 idle followers',
    peer: 'one core',
    value: (100 * idleMs) / IDLE_MS,
    unit: '%',
    detail: `${short(idleMs)} ms in ${IDLE_MS / 1000} s, with the default stat check`,
  };
}

export async function* run(): AsyncIterable<Row> {
  const dir = fs.mkdtempSync(join(tmpdir(), 'ports-bench-'));
  try {
    yield* latencyRows(join(dir, 'file'));
    yield* crowdRows(dir);
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
}
