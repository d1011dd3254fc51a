import fs from 'node:fs';
import { join } from 'node:path';
import {
  FILE_DELETE,
  FILE_MODIFIED,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  followFile,
} from '@ports/source-file';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  startNode,
  startScript,
  tempDir,
  until,
  workspaceRoot,
} from '../../../tools/testing/helpers.js';
import {
  makeNoise,
  mockFs,
  next,
  openPort,
  overflowQueue,
  overwrite,
  save,
  settle,
  setUp,
  taken,
} from './support.js';

const APPEARED = FILE_RENAME_TO | FILE_MODIFIED;

function nested() {
  const top = tempDir();
  const path = join(top, 'app/etc/file');
  fs.mkdirSync(join(top, 'app/etc'), { recursive: true });
  fs.writeFileSync(path, 'first');
  return { port: openPort(), top, path };
}

describe('what does not concern a follower', () => {
  test.each(['.', 'app', 'app/etc'])('writes to other files in %s are not heard', async (name) => {
    const { port, top, path } = nested();
    let heard = 0;
    mockFs('watch', (real, watched, options, listener: (...args: unknown[]) => void) =>
      real(watched, options, (...args: unknown[]) => (heard++, listener(...args))),
    );
    followFile(port, path, FILE_MODIFIED);
    for (let burst = 0; burst < 20; burst++) {
      makeNoise(join(top, name), 2000);
      await settle();
    }
    expect(heard).toBeLessThan(8000);
    overwrite(path, 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });

  test.each<[string, (path: string) => unknown, number]>([
    ['a rename', (path) => fs.renameSync(path, `${path}.1`), FILE_RENAME_FROM],
    ['a removal', (path) => fs.unlinkSync(path), FILE_DELETE],
    ['a save', (path) => save(path, 'other'), APPEARED],
  ])('%s is told apart in a busy directory', async (_, operate, bits) => {
    const { port, dir, path } = setUp();
    followFile(port, path, FILE_MODIFIED);
    makeNoise(dir, 2000);
    operate(path);
    expect(await next(port)).toBe(bits);
    makeNoise(dir, 2000);
    save(path, 'again');
    expect(await next(port)).toBe(APPEARED);
  });

  test('a link that is swapped in a busy directory is still noticed', async () => {
    const { port, top } = nested();
    fs.mkdirSync(join(top, 'next'));
    fs.symlinkSync('app/etc', join(top, 'current'));
    followFile(port, join(top, 'current/file'), FILE_MODIFIED);
    makeNoise(top, 2000);
    fs.symlinkSync('next', join(top, 'new'));
    fs.renameSync(join(top, 'new'), join(top, 'current'));
    expect(await next(port)).toBe(FILE_DELETE);
    fs.writeFileSync(join(top, 'next/file'), '');
    expect(await next(port)).toBe(APPEARED);
  });

  test.each(['app', 'app/etc'])('a chmod and a touch of %s wake none of 500', async (name) => {
    const { port, top, path } = nested();
    for (let index = 0; index < 500; index++) followFile(port, `${path}${index}`, FILE_MODIFIED);
    await until(() => Date.now() > fs.statSync(top).ctimeMs + 25);
    fs.chmodSync(join(top, name), 0o750);
    await settle();
    const stat = mockFs('statSync', (real, ...args) => real(...args));
    fs.chmodSync(join(top, name), 0o755);
    fs.utimesSync(join(top, name), 1, 1);
    expect(await taken(port)).toEqual([]);
    expect(stat).not.toHaveBeenCalled();
    fs.writeFileSync(`${path}7`, '');
    expect(await next(port)).toBe(APPEARED);
  });

  test("a write is reported although another's watcher overflowed the queue", async (context) => {
    const { port, path } = setUp();
    const theirs = tempDir();
    followFile(port, path, FILE_MODIFIED);
    const watcher = fs.watch(theirs, { persistent: false });
    onTestFinished(() => watcher.close());
    overflowQueue(context, theirs);
    overwrite(path, 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });
});

test('much reading is not taken for an overflow while nobody else watches', async () => {
  const { path } = setUp();
  const { exited } = startScript(`
    import fs from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { createPort } from '@ports/core';
    import { followFile, setStatInterval } from '@ports/source-file';
    const port = createPort().unref();
    setStatInterval(port, Infinity);
    followFile(port, ${JSON.stringify(path)}, 2);
    const { statSync, readFileSync } = fs;
    let [checks, samples] = [0, 0];
    fs.statSync = (...args) => (checks++, statSync(...args));
    fs.readFileSync = (path, ...rest) => ((samples += path.endsWith('/io')), readFileSync(path, ...rest));
    const [zero, buffer] = [fs.openSync('/dev/zero'), Buffer.alloc(2 ** 20)];
    while (samples < 2) await setTimeout(10, fs.readSync(zero, buffer));
    await setTimeout(1);
    console.log(checks);`);
  expect(await exited).toMatchObject({ stdout: '0\n', stderr: '' });
});

describe('a relative path', () => {
  function followFromInside() {
    const { port, top } = nested();
    const home = process.cwd();
    onTestFinished(() => process.chdir(home));
    process.chdir(join(top, 'app/etc'));
    return { port, top, home, follower: followFile(port, 'file', FILE_MODIFIED) };
  }

  test.each([
    ['app', 'old', 'old/etc/file', false],
    ['app/etc', 'moved', 'moved/file', false],
    ['app', 'old', 'old/etc/file', true],
  ])('stays with its directory when %s becomes %s', async (from, to, now, leaves) => {
    const { port, top, home, follower } = followFromInside();
    if (leaves) process.chdir(home);
    fs.renameSync(join(top, from), join(top, to));
    fs.mkdirSync(join(top, 'app/etc'), { recursive: true });
    await taken(port);
    expect(follower).toMatchObject({ exists: true, file: { absolutePath: join(top, now) } });
    save(join(top, now), 'other');
    expect(await next(port)).toBe(APPEARED);
  });

  test('goes on in a new directory that takes the place of a removed one', async () => {
    const { port, top } = followFromInside();
    fs.rmSync(join(top, 'app'), { recursive: true });
    expect(await next(port)).toBe(FILE_DELETE);
    fs.mkdirSync(join(top, 'app/etc'), { recursive: true });
    fs.writeFileSync(join(top, 'app/etc/file'), '');
    expect(await next(port)).toBe(APPEARED);
  });
});

test("followers, associations and trees work under Node's permission model", async () => {
  const { dir, path } = setUp();
  const flag = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const allowed = [`read=${workspaceRoot}*`, `read=${dir}`, `write=${dir}`];
  const script = `
    import fs from 'node:fs';
    import { createPort } from '@ports/core';
    import { fileObj, fileSource, followFile, setStatInterval } from '@ports/source-file';
    import { followTree } from '@ports/source-file/tree';
    const [port, dir, path] = [createPort(), ...${JSON.stringify([dir, path])}];
    setStatInterval(port, Infinity);
    followFile(port, path, 2);
    port.associate(fileSource, fileObj(path), 2);
    await followTree(port, dir).ready;
    fs.appendFileSync(path, 'x');
    const events = await port.getn({ min: 3, timeout: 20_000 });
    console.log(events.map(({ source }) => source).sort().join());
    await port.close();`;
  const flags = [flag, ...allowed.map((each) => `--allow-fs-${each}`), '--input-type=module'];
  const { exited } = startNode([...flags, '--eval', script]);
  expect(await exited).toMatchObject({ code: 0, stdout: 'file,file,tree\n' });
});
