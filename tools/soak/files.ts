import assert from 'node:assert/strict';
import { closeSync, mkdirSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { createPort } from '@ports/core';
import { FILE_MODIFIED, followFile, setStatInterval } from '@ports/source-file';
import { cpuMsSince } from '../bench/cpu.js';
import { seededRandom } from './random.js';
import { settledHeap, withoutLeaks } from './resources.js';
import { scaled, type Scenario } from './scenario.js';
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
