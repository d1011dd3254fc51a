import fs from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import type { SourceHooks } from '@ports/core';
import {
  FILE_DELETE,
  FILE_MODIFIED,
  fileObj,
  fileSource,
  followFile,
  setStatInterval,
} from '@ports/source-file';
import { expect, onTestFinished, test, vi } from 'vitest';
import { coded, startScript, until } from '../../../tools/testing/helpers.js';
import {
  dropHints,
  inotifyWatches,
  mockFs,
  openPort,
  overwrite,
  save,
  settle,
  setUp,
} from './support.js';

function fakeTimers() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
}

function manyFiles(dir: string, count: number) {
  const paths = Array.from({ length: count }, (_, index) => join(dir, `${index}`));
  for (const path of paths) fs.writeFileSync(path, '');
  return paths;
}

test('however a watch ends, no inotify watch, timer or slot remains', async () => {
  const { port, path } = setUp({ maxEvents: 1 });
  fakeTimers();
  setStatInterval(port, undefined);
  const held = () => [inotifyWatches(), vi.getTimerCount(), port.stats().reserved];
  const file = fileObj(path);
  const associate = () => (file.restat(), port.associate(fileSource, file, FILE_MODIFIED));

  associate();
  expect(held()).toEqual([2, 1, 1]);
  expect(() => port.associate(fileSource, fileObj('/'), 0)).toThrow(coded('EAGAIN'));
  port.dissociate(fileSource, file);
  expect(held()).toEqual([0, 0, 0]);

  for (const operate of [overwrite, save]) {
    associate();
    operate(path, 'other');
    await port.get();
    await settle();
    expect(held()).toEqual([0, 0, 0]);
  }

  const follower = followFile(port, path, FILE_MODIFIED);
  save(path, 'third');
  await port.get();
  follower.close();
  expect(held()).toEqual([0, 0, 0]);

  // Closed while it waits to learn what became of the file.
  followFile(port, path, FILE_MODIFIED);
  const fd = fs.openSync(path, 'r');
  fs.unlinkSync(path);
  await settle();
  fs.closeSync(fd);
  await port.close();
  expect(held()).toEqual([0, 0, 0]);
});

test('10,000 followers on two ports share their watchers, and each hears its file', async () => {
  const { port, dir } = setUp();
  const paths = manyFiles(dir, 5000);
  const ports = [port, openPort()];
  globalThis.gc!();
  const before = process.memoryUsage().heapUsed;
  for (const each of ports) for (const path of paths) followFile(each, path, FILE_MODIFIED, path);
  globalThis.gc!();
  expect((process.memoryUsage().heapUsed - before) / 10_000).toBeLessThan(3000);
  expect(inotifyWatches()).toBeLessThan(300);
  for (const path of paths) overwrite(path, 'x');
  for (const each of ports) {
    const events = await each.getn({ min: paths.length });
    expect(new Set(events.map((event) => event.user))).toEqual(new Set(paths));
  }
});

test('the stat check is spread over its interval, which by default grows with the files', () => {
  const { port, dir } = setUp();
  fakeTimers();
  dropHints();
  for (const path of manyFiles(dir, 1000)) followFile(port, path, FILE_MODIFIED);
  const stat = mockFs('statSync', (real, ...args) => real(...args));
  for (const [interval, round] of [
    [500, 500],
    [undefined, 5000],
  ]) {
    stat.mockClear();
    setStatInterval(port, interval);
    vi.advanceTimersByTime(round! / 10);
    expect(stat).toHaveBeenCalledTimes(100);
    vi.advanceTimersByTime(round! * 0.9);
    expect(new Set(stat.mock.calls.map(([path]) => path)).size).toBe(1000);
    expect(stat).toHaveBeenCalledTimes(1000);
  }
});

test('a blocking wait, which reads no hints, is served by the stat check', () => {
  const { port, path } = setUp();
  setStatInterval(port, 2);
  followFile(port, path, FILE_MODIFIED);
  const state = port.attach(fileSource) as SourceHooks;
  const sleeper = new Int32Array(new SharedArrayBuffer(4));
  const block = () => {
    for (let round = 0; round < 5000 && port.pending === 0; round++) {
      Atomics.wait(sleeper, 0, 0, state.poll!());
    }
    return port.tryGet()?.events;
  };
  overwrite(path, 'other');
  expect(block()).toBe(FILE_MODIFIED);
  fs.unlinkSync(path);
  expect(block()).toBe(FILE_DELETE);
});

test.each([
  ['an association', 'port.associate(fileSource, fileObj(path), 2)', true],
  ['a follower', 'followFile(port, path, 2)', true],
  ['a closed follower', 'followFile(port, path, 2).close()', false],
  ['a follower on an unref’d port', 'followFile(port.unref(), path, 2)', false],
])('with %s (%s), that the process stays alive is %s', async (_, start, alive) => {
  const { path } = setUp();
  const { exited } = startScript(`
    import fs from 'node:fs';
    import { createPort } from '@ports/core';
    import { fileObj, fileSource, followFile } from '@ports/source-file';
    const [port, path] = [createPort(), ${JSON.stringify(path)}];
    ${start};
    setTimeout(() => fs.appendFileSync(path, 'x'), ${alive ? 50 : 30_000}).unref();
    port.get().then((event) => (console.log(event.events), port.close()));`);
  expect(await exited).toMatchObject({ code: 0, stdout: alive ? '2\n' : '', stderr: '' });
});

test('only the register entry adds the source to the table', async () => {
  const { exited } = startScript(`
    import { createPort, ksources } from '@ports/core';
    import { fileObj } from '@ports/source-file';
    console.log(ksources.get('file'));
    await import('@ports/source-file/register');
    const port = createPort();
    port.associate('file', Object.assign(fileObj('.'), { mtime: 1n }), 2);
    console.log(port.tryGet().source);`);
  expect(await exited).toMatchObject({ code: 0, stdout: 'undefined\nfile\n' });
});

test('at the end of the port watches stop their work, and what is queued is delivered', async () => {
  const { port, dir, path } = setUp();
  const early = followFile(port, path, FILE_MODIFIED);
  port.associate(fileSource, fileObj(dir), FILE_MODIFIED);
  setStatInterval(port, 1);
  overwrite(path, 'other');
  await until(() => port.pending);
  port.end();
  const late = followFile(port, path, FILE_MODIFIED);
  port.associate(fileSource, Object.assign(fileObj(path), { mtime: 1n }), FILE_MODIFIED);
  save(path, 'third');
  await settle();
  expect(inotifyWatches()).toBe(0);
  const objects = [];
  for await (const { object } of port) objects.push(object);
  expect(objects).toEqual([early.file]);
  await port.close();
  expect([early.closed, late.closed]).toEqual([true, true]);
});

test('followers and file objects show their state', () => {
  const { port, path } = setUp();
  const show = (value: unknown) => inspect(value, { breakLength: Infinity });
  expect(show(followFile(port, path, 0))).toBe(
    `FileFollower { path: '${path}', exists: true, closed: false }`,
  );
  expect(show(fileObj(path))).toMatch(/^FileObj { path: '.*', follow: true, atime: \d+n, /);
});
