// node contender.js NAME DIRECTORY IDLE_MS: watches the directory, and prints its figures as JSON.
// A process for each run, so that none finds the memory or the compiled code of another.
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { inotifyWatches } from '../../soak/resources.js';
import { cpuMsSince } from '../cpu.js';

export interface Figures {
  readyMs: number;
  /** Of the whole process, and what watching has added to that. */
  resident: number;
  residentAdded: number;
  watches: number;
  /** Only with `IDLE_MS`. */
  idlePercent: number;
  /** The rest includes a rescan, which only our tree makes. */
  stallMs: number;
  rescanMs: number;
}

type Start = (directory: string) => Promise<unknown>;

/** Resolves with the next event's path. */
let nextPath: () => Promise<unknown>;

/** Each loads its module first, which is not timed. */
const contenders: Record<string, () => Promise<Start>> = {
  async ports() {
    const { createPort } = await import('@ports/core');
    const { followTree } = await import('@ports/source-file/tree');
    const port = createPort();
    nextPath = async () => ((await port.get()).object as { path: string }).path;
    return (directory) => followTree(port, directory).ready;
  },
  async chokidar() {
    const { watch } = await import('chokidar');
    return (directory) =>
      new Promise<void>((resolve, reject) => {
        watch(directory, { ignoreInitial: true }).on('ready', resolve).on('error', reject);
      });
  },
  async parcel() {
    const { subscribe } = await import('@parcel/watcher');
    return (directory) => subscribe(directory, () => {}, { backend: 'inotify' });
  },
};

/** Returns a function that stops it, and gives the longest time between two turns of the loop. */
function startStallMeter(): () => number {
  let [last, longest] = [performance.now(), 0];
  const tick = (): void => {
    const now = performance.now();
    [last, longest] = [now, Math.max(longest, now - last)];
  };
  const timer = setInterval(tick, 1);
  return () => (clearInterval(timer), tick(), longest);
}

/** Overflows the kernel's queue, and then changes a file in the directory that is read last. */
async function rescan(directory: string): Promise<{ stallMs: number; rescanMs: number }> {
  const hints = Number(fs.readFileSync('/proc/sys/fs/inotify/max_queued_events', 'latin1'));
  const noise = ['noise-0', 'noise-1'].map((name) => join(directory, name));
  // Two files in turn, because the kernel merges a hint with an equal one before it.
  const fds = noise.map((path) => fs.openSync(path, 'w'));
  for (let index = 0; index <= hints; index++) fs.writeSync(fds[index % 2], 'x', 0);
  fds.forEach((fd) => fs.closeSync(fd));
  noise.forEach((path) => fs.rmSync(path));
  const path = join(fs.readdirSync(directory).at(-1)!, '0.txt');
  fs.appendFileSync(join(directory, path), 'x');

  const start = performance.now();
  const stopMeter = startStallMeter();
  while ((await nextPath()) !== path);
  return { stallMs: stopMeter(), rescanMs: performance.now() - start };
}

const [name, directory, idleTime] = process.argv.slice(2);
const start = await contenders[name]();
const before = process.memoryUsage.rss();
const stopMeter = startStallMeter();
const began = performance.now();
await start(directory);
const figures: Partial<Figures> = { readyMs: performance.now() - began, stallMs: stopMeter() };
globalThis.gc?.();
await setTimeout(200);
figures.resident = process.memoryUsage.rss();
figures.residentAdded = figures.resident - before;
figures.watches = inotifyWatches();

if (Number(idleTime) > 0) {
  // The collector's background work must not count as the tree's.
  await setTimeout(1000);
  const idling = process.cpuUsage();
  await setTimeout(Number(idleTime));
  figures.idlePercent = (100 * cpuMsSince(idling)) / Number(idleTime);
}
if (name === 'ports') {
  const { stallMs, rescanMs } = await rescan(directory);
  Object.assign(figures, { stallMs: Math.max(stallMs, figures.stallMs!), rescanMs });
}
process.stdout.write(JSON.stringify(figures), () => process.exit(0));
