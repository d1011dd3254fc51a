import fs from 'node:fs';
import { createPort } from '@ports/core';
import { createSharedPort } from '@ports/shared';
import { setStatInterval } from '@ports/source-file';
import { followTree } from '@ports/source-file/tree';
import { send, trySend } from '@ports/source-user';
import { expect, onTestFinished, test } from 'vitest';
import { startScript, tempDir, until } from '../../../../tools/testing/helpers.js';
import { inotifyWatches, openPort, overwrite, settle } from '../support.js';
import { changes, Copy, make, plant } from './support.js';

const names = (count: number) => Array.from({ length: count }, (_, index) => `${index}`);

test('changes to one path merge while they wait', async () => {
  const { port, at, tree } = await plant(['kept', 'back', 'gone']);
  for (let round = 0; round < 20; round++) {
    for (const name of ['new', 'kept', 'back', 'gone', `brief${round}`]) {
      fs.writeFileSync(at(name), `${round}`);
    }
    await settle();
    for (const name of ['back', 'gone', `brief${round}`]) fs.rmSync(at(name));
    await settle();
  }
  fs.writeFileSync(at('back'), '');
  await settle();
  expect([port.pending, tree.pending]).toEqual([4, 4]);
  expect((await changes(port, 4)).sort()).toEqual([
    'changed file back',
    'changed file kept',
    'created file new',
    'removed file gone',
  ]);
  expect(port.stats().reserved).toBe(0);
});

test('changes that nobody takes cost no memory by their number', async () => {
  const { port, at, tree } = await plant(['a', 'b'], { initial: true }, { maxEvents: 2 });
  port.tryGet();
  const heapAfter = async (from: number, to: number) => {
    for (let batch = from; batch < to; batch++) {
      const paths = names(250).map((name) => at(`${batch}-${name}`));
      for (const path of paths) fs.symlinkSync('a', path);
      await until(() => tree.pending === 251);
      for (const path of paths) fs.unlinkSync(path);
      await until(() => tree.pending === 1);
    }
    globalThis.gc!();
    return process.memoryUsage().heapUsed;
  };
  const before = await heapAfter(0, 10);
  expect((await heapAfter(10, 70)) - before).toBeLessThan(500_000);
});

test('a port that others have filled loses none', async () => {
  const { port, dir, tree } = await plant([], {}, { maxEvents: 2 });
  const copy = new Copy(dir);
  while (trySend(port, 1));
  make(dir, ...names(50));
  await until(() => tree.pending === 50);
  await copy.catchUp(port);
});

test.each([
  [{ maxEvents: 10 }, 5],
  [{ maxEvents: 10, quotas: { tree: 2 } }, 2],
])('with %o a tree takes %i slots, and leaves the rest', async (options, slots) => {
  const { port, dir } = await plant(names(50), { initial: true }, options);
  expect(port.pending).toBe(slots);
  send(port, 1);
  await new Copy(dir, { initial: true }).catchUp(port);
});

test('all that was due at the end of the port is delivered, and nothing later', async () => {
  const { port, dir } = await plant(names(50), { initial: true }, { maxEvents: 4 });
  port.end();
  await followTree(port, dir, { initial: true }).ready;
  make(dir, 'late');
  await settle();
  expect(inotifyWatches()).toBe(0);
  const paths = [];
  for await (const event of port) if (event.source === 'tree') paths.push(event.object.path);
  expect(paths.sort()).toEqual(names(50).sort());
});

test('closing withdraws the changes and gives up slots and watches', async () => {
  const { port, dir, tree } = await plant(['a/f', 'b/f'], { initial: true }, { maxEvents: 2 });
  tree[Symbol.dispose]();
  tree.close();
  make(dir, 'late');
  await settle();
  expect([tree.closed, port.stats().reserved, inotifyWatches()]).toEqual([true, 0, 0]);

  const other = followTree(port, dir, { initial: true, settle: 60_000 });
  await port.close();
  await other.ready;
  expect([other.closed, inotifyWatches()]).toEqual([true, 0]);
});

test('a tree can be closed from within its ignore', async () => {
  const { port, dir, tree } = await plant([], { ignore: (path) => path === 'a/f' && tree.close() });
  make(dir, 'a/f', 'a/g/');
  await until(() => tree.closed);
  await settle();
  expect([port.stats().reserved, inotifyWatches()]).toEqual([0, 0]);
});

test('two trees of one directory share a watch for each directory, and both hear', async () => {
  const { port, dir, at, tree } = await plant(['a/f', 'a/g', 'b/f']);
  const other = openPort();
  await followTree(other, dir).ready;
  expect(inotifyWatches()).toBeLessThanOrEqual(dir.split('/').length + 2);
  overwrite(at('a/f'), 'x');
  expect(await changes(port, 1)).toEqual(['changed file a/f']);
  tree.close();
  overwrite(at('b/f'), 'x');
  expect(await changes(other, 2)).toEqual(['changed file a/f', 'changed file b/f']);
});

test('a blocking wait on a shared port is served by the stat check', () => {
  const dir = tempDir();
  make(dir, 'a/f');
  const port = createSharedPort();
  onTestFinished(() => port.close());
  setStatInterval(port, 5);
  followTree(port, dir, { initial: true, settle: 5 });
  const take = () => port.getSync({ timeout: 20_000 })?.object;
  expect([take(), take()]).toMatchObject([{ path: 'a' }, { path: 'a/f' }]);
  fs.rmSync(`${dir}/a/f`);
  expect(take()).toMatchObject({ path: 'a/f', change: 'removed' });
});

test('a large tree lets the event loop turn while it is read', async () => {
  const dir = tempDir();
  make(dir, 'first');
  for (const name of names(9000)) fs.linkSync(`${dir}/first`, `${dir}/a-long-name-${name}`);
  await using port = createPort();
  let turns = 0;
  const tree = followTree(port, dir, { initial: true });
  const counter = setInterval(() => turns++, 0);
  await tree.ready.finally(() => clearInterval(counter));
  expect(turns).toBeGreaterThan(0);
  expect(tree.pending).toBe(9001);
});

test.each([
  ['await followTree(port, dir).ready', true],
  ['followTree(port, dir).close()', false],
  ['followTree(port.unref(), dir, { settle: 60_000, initial: true })', false],
])('after %s, that the process stays alive is %s', async (start, alive) => {
  const dir = tempDir();
  make(dir, 'old');
  const { exited } = startScript(`
    import fs from 'node:fs';
    import { createPort } from '@ports/core';
    import { followTree } from '@ports/source-file/tree';
    const [port, dir] = [createPort(), ${JSON.stringify(dir)}];
    ${start};
    setTimeout(() => fs.writeFileSync(dir + '/f', ''), ${alive ? 200 : 30_000}).unref();
    port.get().then((event) => (console.log(event.object.path), port.close()));`);
  expect(await exited).toMatchObject({ code: 0, stdout: alive ? 'f\n' : '', stderr: '' });
});
