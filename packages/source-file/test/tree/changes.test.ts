import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { createPort } from '@ports/core';
import * as file from '@ports/source-file';
import * as api from '@ports/source-file/tree';
import { describe, expect, onTestFinished, test } from 'vitest';
import { coded, tempDir, until } from '../../../../tools/testing/helpers.js';
import { inotifyWatches, mockFs, openPort, overwrite, save, settle, WRITTEN } from '../support.js';
import { changes, Copy, make, plant } from './support.js';

const { followTree } = api;

describe('events', () => {
  test('have the source, the change and the user, and none is for what was there', async () => {
    const { port, at } = await plant(['a/old'], { user: 7 });
    fs.writeFileSync(at('a/new'), 'x');
    expect(await port.get()).toStrictEqual({
      source: 'tree',
      object: { path: 'a/new', change: 'created', kind: 'file' },
      events: file.FILE_RENAME_TO | file.FILE_MODIFIED,
      user: 7,
    });
    expect(await changes(port, 0)).toEqual([]);
  });

  test.each<[string, (path: string) => unknown, number]>([
    ['a write', (path) => overwrite(path, 'other'), WRITTEN],
    ['a truncation', (path) => fs.truncateSync(path), WRITTEN | file.FILE_TRUNC],
    ['a chmod', (path) => fs.chmodSync(path, 0o600), file.FILE_ATTRIB],
    ['a save', (path) => save(path, 'other'), file.FILE_RENAME_TO | file.FILE_MODIFIED],
    ['a removal', (path) => fs.rmSync(path), file.FILE_DELETE],
    ['a rename', (path) => fs.renameSync(path, join(path, '../../b')), file.FILE_RENAME_FROM],
  ])('%s has its bits', async (_, operate, events) => {
    const { port, at } = await plant(['a/one']);
    operate(at('a/one'));
    expect(await port.get()).toMatchObject({ object: { path: 'a/one' }, events });
  });

  test('a new directory comes before all that was made in it at once', async () => {
    const { port, dir } = await plant([]);
    make(dir, 'a/b/c/f');
    expect(await changes(port, 4)).toEqual([
      'created directory a',
      'created directory a/b',
      'created directory a/b/c',
      'created file a/b/c/f',
    ]);
  });

  test('a renamed directory is emptied, removed, and followed under its new name', async () => {
    const { port, at } = await plant(['a/b/f']);
    fs.renameSync(at('a'), at('z'));
    expect(await changes(port, 6)).toEqual([
      'removed file a/b/f',
      'removed directory a/b',
      'removed directory a',
      'created directory z',
      'created directory z/b',
      'created file z/b/f',
    ]);
    overwrite(at('z/b/f'), 'x');
    expect(await changes(port, 1)).toEqual(['changed file z/b/f']);
  });

  test('another kind at a path is a removal and a creation, and links are not followed', async () => {
    const { port, at } = await plant(['a/f', 'b', '../outside/f']);
    fs.rmSync(at('b'));
    fs.renameSync(at('a'), at('../away'));
    fs.symlinkSync('../outside', at('a'));
    execFileSync('mkfifo', [at('b')]);
    expect(await changes(port, 5)).toEqual([
      'removed file b',
      'created other b',
      'removed file a/f',
      'removed directory a',
      'created link a',
    ]);
    overwrite(at('../outside/f'), 'x');
    overwrite(at('../away/f'), 'x');
    expect(await changes(port, 0)).toEqual([]);
  });

  test("a directory is changed by its mode, and not by its entries' coming and going", async () => {
    const { port, at } = await plant(['a/']);
    fs.writeFileSync(at('a/f'), '');
    fs.rmSync(at('a/f'));
    fs.utimesSync(at('a'), 1, 1);
    expect(await changes(port, 0)).toEqual([]);
    fs.chmodSync(at('a'), 0o700);
    expect(await changes(port, 1)).toEqual(['changed directory a']);
  });

  test('names that are not UTF-8 are told apart, and can be opened', async () => {
    const { port, dir, at } = await plant(['größe/']);
    const names = [0xe8, 0xe9].map((byte) => Buffer.from([...Buffer.from('größe/caf'), byte]));
    for (const name of names) fs.writeFileSync(Buffer.concat([Buffer.from(`${dir}/`), name]), '');
    fs.writeFileSync(at('größe/日本\n'), '');
    expect((await port.getn({ min: 3 })).map(({ object }) => object)).toStrictEqual([
      { path: 'größe/caf\udce8', change: 'created', kind: 'file', rawPath: names[0] },
      { path: 'größe/caf\udce9', change: 'created', kind: 'file', rawPath: names[1] },
      { path: 'größe/日本\n', change: 'created', kind: 'file' },
    ]);
  });

  test('writes to a removed file do not go on being taken for its successor’s', async () => {
    const { port, at } = await plant(['log']);
    const fd = fs.openSync(at('log'), 'a');
    onTestFinished(() => fs.closeSync(fd));
    save(at('log'), 'new');
    await until(() => Date.now() > fs.statSync(at('log')).ctimeMs + 25);
    for (let write = 0; write < 6; write++) {
      await changes(port, 0);
      fs.writeSync(fd, 'x');
    }
    expect(await changes(port, 0)).toEqual([]);
  });
});

describe('the directory itself', () => {
  test('is awaited after it has gone', async () => {
    const { port, dir } = await plant(['a/f']);
    fs.renameSync(dir, `${dir}.old`);
    expect(await changes(port, 2)).toEqual(['removed file a/f', 'removed directory a']);
    make(dir, 'g');
    expect(await changes(port, 1)).toEqual(['created file g']);
  });

  test('may be a link, whose swap gives the difference', async () => {
    const top = tempDir();
    make(top, 'v1/a/both', 'v1/old', 'v2/a/both', 'v2/a/new');
    fs.symlinkSync('v1', join(top, 'current'));
    const port = openPort();
    await followTree(port, join(top, 'current')).ready;
    const copy = new Copy(join(top, 'current'));
    fs.symlinkSync('v2', join(top, 'next'));
    fs.renameSync(join(top, 'next'), join(top, 'current'));
    await copy.catchUp(port);
    overwrite(join(top, 'v1/a/both'), 'x');
    overwrite(join(top, 'v2/a/new'), 'x');
    expect(await changes(port, 1)).toEqual(['changed file a/new']);
  });

  test('stays with a working directory that is renamed', async () => {
    const top = tempDir();
    make(top, 'app/src/a/f');
    const home = process.cwd();
    onTestFinished(() => process.chdir(home));
    process.chdir(join(top, 'app/src'));
    const port = openPort();
    await followTree(port, '.').ready;
    fs.renameSync(join(top, 'app'), join(top, 'old'));
    make(top, 'old/src/a/g');
    expect(await changes(port, 1)).toEqual(['created file a/g']);
  });
});

describe('options', () => {
  test('ignore prunes a directory before it is read or watched', async () => {
    const readdir = mockFs('readdirSync', (real, ...args) => real(...args));
    const asked = new Set<string>();
    const { port, dir } = await plant(['skip/deep/f', 'keep/skip'], {
      ignore: (path, kind) => (asked.add(path), kind === 'directory' && path.endsWith('skip')),
    });
    make(dir, 'skip/g', 'keep/sub/skip/g');
    overwrite(join(dir, 'keep/skip'), 'x');
    expect((await changes(port, 2)).sort()).toEqual([
      'changed file keep/skip',
      'created directory keep/sub',
    ]);
    expect([...asked].sort()).toEqual(['keep', 'keep/skip', 'keep/sub', 'keep/sub/skip', 'skip']);
    expect(readdir.mock.calls.filter(([path]) => `${path}`.includes('skip'))).toEqual([]);
    expect(inotifyWatches()).toBeLessThanOrEqual(dir.split('/').length + 2);
  });

  test.each<[() => unknown, RegExp]>([
    [() => JSON.parse('{'), /ignore failed on "a"/],
    [async () => false, /must not be async/],
  ])('an ignore that fails is reported once, and hides nothing', async (ignore, message) => {
    const { port } = await plant(['a/f'], { ignore, initial: true });
    await expect(port.get()).rejects.toEqual(coded('EINVAL', message));
    expect(await changes(port, 2)).toEqual(['created directory a', 'created file a/f']);
  });

  test('depth reports the deepest directories, but not what is in them', async () => {
    const { port, dir } = await plant(['a/b/f'], { depth: 2, initial: true });
    make(dir, 'a/b/g', 'a/c/g');
    expect(await changes(port, 3)).toEqual([
      'created directory a',
      'created directory a/b',
      'created directory a/c',
    ]);
  });

  test('settle waits for quiet, path by path, and gives the net change', async () => {
    const { port, at } = await plant(['busy', 'gone'], { settle: 1200 });
    const busy = setInterval(() => write(), 5);
    onTestFinished(() => clearInterval(busy));
    let lastWrite = 0;
    const write = () => ((lastWrite = performance.now()), fs.appendFileSync(at('busy'), 'x'));
    fs.writeFileSync(at('brief'), '');
    overwrite(at('gone'), 'x');
    await settle();
    fs.rmSync(at('brief'));
    fs.rmSync(at('gone'));
    expect(await changes(port, 1)).toEqual(['removed file gone']);
    clearInterval(busy);
    expect((await port.get()).object).toEqual({ path: 'busy', change: 'changed', kind: 'file' });
    expect(performance.now() - lastWrite).toBeGreaterThanOrEqual(1200);
  });

  test('settle takes back a change that waits on the port when the path stirs again', async () => {
    const { port, tree, at } = await plant(['f'], { settle: 1000 });
    overwrite(at('f'), 'x');
    await until(() => port.pending);
    overwrite(at('f'), 'y');
    await settle();
    expect([port.pending, tree.pending]).toEqual([0, 1]);
  });
});

test('wrong arguments are named, and leave nothing behind', async () => {
  const dir = tempDir();
  make(dir, 'f');
  const port = createPort();
  for (const options of [
    { ignore: '*.tmp' },
    { settle: -1 },
    { settle: Infinity },
    { initial: 1 },
    { depth: 0 },
    { onError: true },
    { recursive: true },
  ]) {
    const named = new RegExp(Object.keys(options)[0]);
    expect(() => followTree(port, dir, options as never)).toThrow(coded('EINVAL', named));
  }
  expect(() => followTree(port, 7 as never)).toThrow(coded('EINVAL', /path/));
  expect(() => followTree(port, '')).toThrow(coded('ENOENT'));
  expect(() => followTree(port, join(dir, 'none'))).toThrow(coded('ENOENT', /none/));
  expect(() => followTree(port, join(dir, 'f'))).toThrow(coded('ENOTDIR', /followFile/));
  expect(() => followTree(port, '/proc/self')).toThrow(coded('ENOTSUP'));
  expect(inotifyWatches()).toBe(0);
  await port.close();
  expect(() => followTree(port, dir)).toThrow(coded('EBADF'));
});

test('the entry exports one function, whose result shows its state', async () => {
  expect(Object.keys(api)).toEqual(['followTree']);
  const { tree, dir } = await plant(['a/f'], { initial: true });
  expect(inspect(tree, { breakLength: Infinity })).toBe(
    `TreeFollower { directory: '${dir}', entries: 2, pending: 2, closed: false }`,
  );
});
