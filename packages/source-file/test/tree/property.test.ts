import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { createPort } from '@ports/core';
import { setStatInterval } from '@ports/source-file';
import { followTree } from '@ports/source-file/tree';
import { trySend } from '@ports/source-user';
import fc from 'fast-check';
import { test } from 'vitest';
import { startScript, tempDir, until } from '../../../../tools/testing/helpers.js';
import { openPort, overflowQueue, settle } from '../support.js';
import { Copy, make } from './support.js';

/** Few names, so that operations meet. */
const path = fc
  .array(fc.constantFrom('a', 'b', 'skip'), { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'));

/** Also run as source text in another process, so they use nothing but their arguments. */
const OPERATIONS = {
  write: (fs, at, _, n) => fs.writeFileSync(at, `${n}`.padStart(8)),
  mkdir: (fs, at) => fs.mkdirSync(at, { recursive: true }),
  remove: (fs, at) => fs.rmSync(at, { recursive: true }),
  rename: (fs, at, to) => fs.renameSync(at, to),
  awayAndBack: (fs, at) => (fs.renameSync(at, `${at}~`), fs.renameSync(`${at}~`, at)),
  chmod: (fs, at, _, n) => fs.chmodSync(at, n % 2 ? 0o700 : 0o755),
  link: (fs, at, _, n) => fs.symlinkSync(`nowhere/${n}`, at),
  toDirectory: (fs, at, _, n) => {
    fs.rmSync(at, { recursive: true, force: true });
    fs.mkdirSync(`${at}/a`, { recursive: true });
    fs.writeFileSync(`${at}/a/b`, `${n}`);
  },
  toFile: (fs, at, _, n) => (fs.rmSync(at, { recursive: true }), fs.writeFileSync(at, `${n}`)),
};

const operation = fc.record({ name: fc.constantFrom(...Object.keys(OPERATIONS)), path, to: path });
const step = fc.oneof(
  { weight: 120, arbitrary: operation },
  { weight: 60, arbitrary: fc.record({ name: fc.constant('turn') }) },
  { weight: 25, arbitrary: fc.record({ name: fc.constant('take'), most: fc.nat(4) }) },
  { weight: 8, arbitrary: fc.record({ name: fc.constantFrom('fill', 'swapTop') }) },
  { weight: 1, arbitrary: fc.record({ name: fc.constant('overflow') }) },
);
const ignore = (path: string, kind: string) => kind === 'directory' && path.endsWith('skip');
const settings = fc.record({
  maxEvents: fc.constantFrom(1, 4, 1000),
  initial: fc.boolean(),
  settle: fc.constantFrom(0, 0, 2),
  ignore: fc.constantFrom(undefined, ignore),
});

test('a copy that is kept by the events ends as the tree is', async (context) => {
  const scratch = tempDir();
  const steps = fc.array(step, { maxLength: 80, size: 'max' });
  const property = fc.asyncProperty(settings, steps, async ({ maxEvents, ...options }, steps) => {
    const dir = join(fs.mkdtempSync(`${scratch}/`), 'tree');
    make(dir, 'a/a/a', 'a/b', 'b/skip/a', '../other/a/b/a');
    await using port = createPort({ maxEvents });
    setStatInterval(port, Infinity);
    await followTree(port, dir, options).ready;
    const copy = new Copy(dir, options);
    for (const [index, step] of steps.entries()) {
      if (step.name === 'turn') await setImmediate();
      else if (step.name === 'take') copy.take(port, step.most);
      else if (step.name === 'fill') while (trySend(port, 1));
      else if (step.name === 'overflow') overflowQueue(context, dir);
      else if (step.name === 'swapTop') swap(dir, join(dir, '../other'));
      else
        attempt(() => OPERATIONS[step.name](fs, join(dir, step.path), join(dir, step.to), index));
    }
    await settle();
    await copy.catchUp(port);
  });
  await fc.assert(property, { numRuns: 100, endOnFailure: true });
});

test('also when another process makes the changes meanwhile', async () => {
  const dir = tempDir();
  const port = openPort({ maxEvents: 16 });
  await followTree(port, dir).ready;
  const copy = new Copy(dir);
  const { child, output } = startScript(`
    import fs from 'node:fs';
    import { createInterface } from 'node:readline';
    const operations = { ${Object.entries(OPERATIONS).map(([name, run]) => `${name}: ${run}`)} };
    process.chdir(${JSON.stringify(dir)});
    let count = 0;
    for await (const line of createInterface({ input: process.stdin })) {
      for (const { name, path, to } of JSON.parse(line)) {
        try { operations[name](fs, path, to, count++); } catch {}
      }
      process.stdout.write('.');
    }`);
  const bursts = fc.sample(fc.array(operation, { maxLength: 150, size: 'max' }), 40);
  for (const [index, burst] of bursts.entries()) {
    child.stdin!.write(`${JSON.stringify(burst)}\n`);
    await until(() => output.stdout.length > index);
    await copy.catchUp(port);
  }
});

function swap(one: string, other: string) {
  fs.renameSync(one, `${one}~`);
  fs.renameSync(other, one);
  fs.renameSync(`${one}~`, other);
}

/** Most random operations are impossible, and the file system says so. */
function attempt(operate: () => unknown) {
  try {
    operate();
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code) throw error;
  }
}
