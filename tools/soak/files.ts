import assert from 'node:assert/strict';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { createPort, type PortEvent } from '@ports/core';
import { FILE_MODIFIED, followFile, setStatInterval } from '@ports/source-file';
import { followTree } from '@ports/source-file/tree';
import { cpuMsSince } from '../bench/cpu.js';
import { seededRandom } from './random.js';
import { settledHeap, withoutLeaks } from './resources.js';
import { scaled, type Scenario, waitUntil } from './scenario.js';
import { scratchDirectory } from './scratch.js';

const PATIENCE = 30_000;

export const manyFollowers: Scenario = (options) =>
  withoutLeaks(async (warmUp) => {
    using scratch = scratchDirectory();
    const count = warmUp ? 100 : scaled(10_000, options);
    const paths = Array.from({ length: count }, (_, index) => {
      const directory = join(scratch.path, `${index % 100}`);
      mkdirSync(directory, { recursive: true });
      writeFileSync(join(directory, `${index}`), '');
      return join(directory, `${index}`);
    });
    const heapBefore = await settledHeap();
    await using port = createPort<number>();
    for (const [index, path] of paths.entries()) followFile(port, path, FILE_MODIFIED, index);
    const heap = (await settledHeap()) - heapBefore;

    // A file written this recently may be reported once more, to be safe.
    await port.getn({ min: count + 1, timeout: warmUp ? 0 : scaled(3000, options) });
    const idleTime = warmUp ? 1 : scaled(10_000, options);
    const cpuBefore = process.cpuUsage();
    await port.getn({ min: count + 1, timeout: idleTime });
    const idleShare = (100 * cpuMsSince(cpuBefore)) / idleTime;

    for (const path of paths) writeFileSync(path, 'x');
    const changed = await port.getn({ min: count, timeout: PATIENCE });
    assert.equal(new Set(changed.map((event) => event.user)).size, count, 'a change was missed');
    return `${count} files, ${(heap / 2 ** 20).toFixed(1)} MiB of heap, ${idleShare.toFixed(2)}% of a core when idle`;
  });

/** Every write has the same size, and many share a timestamp, so only the hints can tell. */
export const writeBursts: Scenario = (options) =>
  withoutLeaks(async (warmUp) => {
    using scratch = scratchDirectory();
    const random = seededRandom(options.seed);
    const path = join(scratch.path, 'file');
    const fd = openSync(path, 'w');
    await using port = createPort();
    setStatInterval(port, Infinity);
    followFile(port, path, FILE_MODIFIED);

    const bursts = warmUp ? 10 : scaled(10_000, options);
    let version = 0;
    for (let burst = 0; burst < bursts; burst++) {
      let seen = -1;
      const read = (): void => void (seen = Number(readFileSync(path, 'latin1')));
      for (let writes = 1 + random.below(8); writes > 0; writes--) {
        writeSync(fd, `${++version}`.padStart(12), 0);
        if (random.below(3) === 0) await setImmediate();
        if (port.tryGet()) read();
      }
      while (seen !== version) {
        assert(
          await port.get({ timeout: PATIENCE }),
          `the last write of burst ${burst} was missed`,
        );
        read();
      }
    }
    closeSync(fd);
    return `${bursts} bursts, ${version} writes`;
  });

/** Every path below a directory, with a file's contents. */
function readTree(directory: string): Map<string, string> {
  const paths = readdirSync(directory, { recursive: true }) as string[];
  return new Map(paths.map((path) => [path, contentsOf(join(directory, path))]));
}

/** A file's text, or the code that says what else is there. */
function contentsOf(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch (error) {
    return (error as NodeJS.ErrnoException).code!;
  }
}

/** Bursts of changes, some past the kernel's queue, to a tree whose consumer is slow. */
export const treeChurn: Scenario = (options) =>
  withoutLeaks(async (warmUp) => {
    using scratch = scratchDirectory();
    const random = seededRandom(options.seed);
    const pathAt = (depth: number): string =>
      join(scratch.path, ...Array.from({ length: depth }, () => `${random.below(12)}`));
    const write = (text: string): void => {
      const path = pathAt(4);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    };
    const disturb = (): void => {
      const depth = 1 + random.below(4);
      const [from, to] = [pathAt(depth), pathAt(depth)];
      rmSync(to, { recursive: true, force: true });
      if (existsSync(from) && existsSync(dirname(to))) renameSync(from, to);
    };

    await using port = createPort({ maxEvents: 64 });
    setStatInterval(port, Infinity);
    await followTree(port, scratch.path).ready;
    const copy = new Map<string, string>();
    const apply = (event: PortEvent): void => {
      assert(event.source === 'tree');
      const { path, change } = event.object;
      assert.equal(copy.has(path), change !== 'created', `${path} cannot be ${change}`);
      if (change === 'removed') copy.delete(path);
      else copy.set(path, contentsOf(join(scratch.path, path)));
    };

    const bursts = warmUp ? 1 : scaled(40, options);
    let operations = 0;
    for (let burst = 0; burst < bursts; burst++) {
      // Each tenth lets the loop take no turn, and overflows the queue.
      const floods = burst % 10 === 9;
      for (let left = floods ? 20_000 : warmUp ? 100 : 2000; left > 0; left--, operations++) {
        if (random.below(50) === 0) disturb();
        else write(`${operations}`.padStart(12));
        if (floods || random.below(20) > 0) continue;
        await setImmediate();
        port.tryGetn(4).forEach(apply);
      }
      const real = readTree(scratch.path);
      await waitUntil(`the copy is right after burst ${burst}`, () => {
        while (port.pending > 0) port.tryGetn().forEach(apply);
        return isDeepStrictEqual(copy, real);
      });
    }
    return `${operations} operations in ${bursts} bursts, ${copy.size} entries at the end`;
  });
