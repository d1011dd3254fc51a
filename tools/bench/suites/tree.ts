import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createPort } from '@ports/core';
import { followTree } from '@ports/source-file/tree';
import { scratchDirectory } from '../../soak/scratch.js';
import { cpuMsSince } from '../cpu.js';
import { median, medians, type Row, short } from '../harness.js';
import type { Figures } from '../tree/contender.js';

const CONTENDER = fileURLToPath(new URL('../tree/contender.js', import.meta.url));
const DIRECTORIES = 500;
const FILES_EACH = 100;
const RUNS = 3;
const IDLE_MS = 10_000;
const NEW_FILES = 500;

function fill(directory: string, files: number): void {
  fs.mkdirSync(directory, { recursive: true });
  for (let file = 0; file < files; file++) fs.writeFileSync(join(directory, `${file}.txt`), '');
}

function grow(tree: string, from: number, to: number): void {
  for (let index = from; index < to; index++) fill(join(tree, `${index}`), FILES_EACH);
}

/** Each contender's medians. They take turns, so that a slow spell falls on all of them. */
async function measure(names: readonly string[], tree: string): Promise<Figures[]> {
  const runs = names.map((): Figures[] => []);
  for (let run = 0; run < RUNS; run++) {
    for (const [index, name] of names.entries()) {
      // One long spell of idling, since a short one is mostly the compiler's work after the scan.
      const idleMs = name === 'ports' && run === 0 ? IDLE_MS : 0;
      const args = ['--expose-gc', CONTENDER, name, tree, `${idleMs}`];
      const { stdout } = await promisify(execFile)(process.execPath, args);
      runs[index].push(JSON.parse(stdout) as Figures);
    }
  }
  return runs.map((figures) => {
    const middle = { ...figures[0] };
    for (const key of Object.keys(middle) as (keyof Figures)[]) {
      middle[key] = median(figures.flatMap((each) => each[key] ?? []));
    }
    return middle;
  });
}

function* peerRows(ours: Figures, chokidar: Figures, parcel: Figures): Iterable<Row> {
  const peers = [
    ['chokidar 5', chokidar, true],
    ['@parcel/watcher', parcel, false],
  ] as const;
  for (const [peer, theirs, hasTarget] of peers) {
    yield {
      work: 'time to ready, 50,000 files in 500 directories',
      peer,
      value: theirs.readyMs / ours.readyMs,
      unit: 'x',
      target: hasTarget ? { atLeast: 8 } : undefined,
      detail: `${short(ours.readyMs)} against ${short(theirs.readyMs)} ms`,
    };
    yield {
      work: "the process's resident memory, 50,000 files",
      peer,
      value: ours.resident / theirs.resident,
      unit: 'x',
      target: hasTarget ? { atMost: 0.25 } : undefined,
      detail:
        `${short(ours.resident)}B against ${short(theirs.resident)}B, of which watching added ` +
        `${short(ours.residentAdded)}B and ${short(theirs.residentAdded)}B`,
    };
  }
}

function* ownRows(ours: Figures, directories: number, tree: string): Iterable<Row> {
  const files = `${(directories * FILES_EACH).toLocaleString('en')} files`;
  // The top, and each directory on the way to it.
  const others = fs.realpathSync(tree).split('/').length;
  yield {
    work: `inotify watches for each directory, ${files}`,
    peer: 'none',
    value: ours.watches / (directories + others),
    unit: 'x',
    target: { atMost: 1 },
    detail: `${ours.watches} for ${directories} directories, the top and those above it`,
  };
  yield {
    work: `CPU of an idle tree, ${files}`,
    peer: 'one core',
    value: ours.idlePercent,
    unit: '%',
    target: { atMost: 1 },
    detail: `over ${IDLE_MS / 1000} s, with the default stat check`,
  };
  yield {
    work: `longest stall of the event loop, first scan and rescan, ${files}`,
    peer: 'none',
    value: ours.stallMs,
    unit: 'ms',
    target: { atMost: 50 },
    detail: `the rescan after an overflow took ${short(ours.rescanMs)} ms`,
  };
}

function* growthRows(small: Figures, large: Figures): Iterable<Row> {
  const figures = [
    ['time to ready', 'readyMs', ' ms'],
    ['added resident memory', 'residentAdded', 'B'],
  ] as const;
  for (const [work, key, unit] of figures) {
    yield {
      work: `${work}, 500,000 files`,
      peer: '50,000 files',
      value: large[key] / small[key],
      unit: 'x',
      detail: `${short(large[key])}${unit} against ${short(small[key])}${unit}; linear is 10x`,
    };
  }
}

/** Milliseconds of CPU from a new file to its event. Making and removing it is not counted. */
async function newFileRow(scratch: string): Promise<Row> {
  await using port = createPort();
  const trials = [50_000, 50].map((files) => {
    const directory = join(scratch, `flat-${files}`);
    fill(directory, files);
    const tree = followTree(port, directory);
    return async (): Promise<number> => {
      await tree.ready;
      let total = 0;
      for (let index = 0; index < NEW_FILES; index++) {
        const path = join(directory, `new-${index}`);
        fs.writeFileSync(path, '');
        const start = process.cpuUsage();
        await port.get();
        await setImmediate();
        total += cpuMsSince(start);
        fs.rmSync(path);
        await port.get();
      }
      return total / NEW_FILES;
    };
  });
  const [large, small] = await medians(trials, 5);
  return {
    work: 'CPU for one new file in a directory of 50,000',
    peer: 'a directory of 50',
    value: large / small,
    unit: 'x',
    target: { atMost: 2 },
    detail: `${short(large * 1000)} against ${short(small * 1000)} µs`,
  };
}

export async function* run(): AsyncIterable<Row> {
  using scratch = scratchDirectory();
  yield await newFileRow(scratch.path);

  const tree = join(scratch.path, 'tree');
  grow(tree, 0, DIRECTORIES);
  const [ours, chokidar, parcel] = await measure(['ports', 'chokidar', 'parcel'], tree);
  yield* peerRows(ours, chokidar, parcel);
  yield* ownRows(ours, DIRECTORIES, tree);

  grow(tree, DIRECTORIES, 10 * DIRECTORIES);
  const [tenfold] = await measure(['ports'], tree);
  yield* growthRows(ours, tenfold);
  yield* ownRows(tenfold, 10 * DIRECTORIES, tree);
}
