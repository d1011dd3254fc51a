import fs from 'node:fs';
import {
  FILE_DELETE,
  FILE_MODIFIED,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  fileObj,
  fileSource,
  followFile,
  setStatInterval,
} from '@ports/source-file';
import { describe, expect, onTestFinished, test } from 'vitest';
import { coded, startScript, until } from '../../../tools/testing/helpers.js';
import {
  coarsenStamps,
  dropHints,
  inotifyWatches,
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

type Port = ReturnType<typeof openPort>;

const STARTS: [string, (port: Port, path: string) => unknown][] = [
  ['an association', (port, path) => port.associate(fileSource, fileObj(path), FILE_MODIFIED)],
  ['a follower', (port, path) => followFile(port, path, FILE_MODIFIED)],
];

const failure = (code: string) => Object.assign(new Error(code), { code });

describe.each(STARTS)('%s', (_, start) => {
  test('sees a write that falls between its stat and its watch', async () => {
    const { port, path } = setUp();
    mockFs('watch', (real, watched, ...rest) => {
      if (watched === path) overwrite(path, 'other');
      return real(watched, ...rest);
    });
    start(port, path);
    expect(await next(port)).toBe(FILE_MODIFIED);
  });

  test('sees a removal that falls between its stat and its watch', async () => {
    const { port, path } = setUp();
    mockFs('watch', (real, ...args) => (fs.rmSync(path, { force: true }), real(...args)));
    start(port, path);
    expect(await next(port)).toBe(FILE_DELETE);
  });

  test('believes a hint when the stat shows nothing, as at the end of a long write', async () => {
    const { port, path } = setUp();
    const stats = fs.statSync(path, { bigint: true });
    start(port, path);
    for (const name of ['statSync', 'lstatSync'] as const) {
      mockFs(name, (real, asked, options) => (asked === path ? stats : real(asked, options)));
    }
    overwrite(path, 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });

  test('takes a file whose last link is going for removed, not changed', async () => {
    const { port, path } = setUp();
    const unlinked = Object.assign(fs.statSync(path, { bigint: true }), { nlink: 0n, size: 0n });
    start(port, path);
    const mocks = (['statSync', 'lstatSync'] as const).map((name) =>
      mockFs(name, (real, asked, options) => (asked === path ? unlinked : real(asked, options))),
    );
    overwrite(path, 'other');
    await settle();
    mocks.forEach((mock) => mock.mockRestore());
    fs.unlinkSync(path);
    expect(await next(port)).toBe(FILE_DELETE);
  });

  test('knows a new file that has the inode number and stamps of the old one', async () => {
    const { port, path } = setUp();
    coarsenStamps(1000);
    start(port, path);
    fs.unlinkSync(path);
    fs.writeFileSync(path, 'other');
    expect((await next(port))! & FILE_DELETE).toBe(FILE_DELETE);
  });

  test.each([
    ['ENOSPC', 'max_user_watches'],
    ['EMFILE', 'max_user_instances'],
  ])('names the path and the limit for %s, and keeps nothing', (code, limit) => {
    const { port, path } = setUp();
    mockFs('watch', (real, watched, ...rest) => {
      if (watched === path) throw failure(code);
      return real(watched, ...rest);
    });
    expect(() => start(port, path)).toThrow(coded(code, new RegExp(`${path}.*inotify.${limit}`)));
    expect([port.stats().reserved, inotifyWatches()]).toEqual([0, 0]);
  });

  test('needs no permission to read the file', async () => {
    const { port, path } = setUp();
    mockFs('watch', (real, watched, ...rest) => {
      if (watched === path) throw failure('EACCES');
      return real(watched, ...rest);
    });
    start(port, path);
    overwrite(path, 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });

  test('replaces a watcher that fails', async () => {
    const { port, path } = setUp();
    const watch = mockFs('watch', (real, ...args) => real(...args));
    start(port, path);
    for (const { value } of [...watch.mock.results]) value.emit('error', failure('EIO'));
    expect(await taken(port)).toEqual([]);
    overwrite(path, 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });

  test.each<[number, (path: string) => unknown]>([
    [FILE_MODIFIED, (path) => overwrite(path, 'other')],
    [FILE_DELETE, (path) => fs.unlinkSync(path)],
    [FILE_RENAME_TO, (path) => save(path, 'other')],
  ])('finds bit %i by the stat check when no hint comes', async (bit, operate) => {
    const { port, path } = setUp();
    dropHints();
    start(port, path);
    operate(path);
    expect(await taken(port)).toEqual([]);
    setStatInterval(port, 5);
    expect((await next(port))! & bit).toBe(bit);
  });

  test('reports a change whose hint was lost to a full inotify queue', async (context) => {
    const { port, dir, path } = setUp();
    const heard = new Set();
    start(port, path);
    const witness = fs.watch(dir, (_, name) => heard.add(name));
    onTestFinished(() => witness.close());
    overflowQueue(context, dir);
    overwrite(path, 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
    expect(heard).toEqual(new Set(['noise-0', 'noise-1']));
  });
});

describe.each([
  ['the real clock', () => {}],
  ['a clock that ticks every 4 ms', () => coarsenStamps(4)],
])('under %s', (_, prepare) => {
  test('a same-size write between the stamps and the association fires', () => {
    const { port, path } = setUp();
    prepare();
    for (let round = 0; round < 10; round++) {
      overwrite(path, 'first');
      const file = fileObj(path);
      overwrite(path, 'other');
      port.associate(fileSource, file, FILE_MODIFIED);
      expect(port.tryGet()?.events).toBe(FILE_MODIFIED);
    }
  });

  test('the last write of each of 10,000 same-size bursts is seen', async () => {
    const { port, path } = setUp();
    const fd = fs.openSync(path, 'r+');
    onTestFinished(() => fs.closeSync(fd));
    prepare();
    followFile(port, path, FILE_MODIFIED);
    let seen = 0;
    for (; seen < 10_000; seen++) {
      for (let write = 0; write <= seen % 3; write++) fs.writeSync(fd, `${write}`, 0);
      if ((await next(port)) !== FILE_MODIFIED) break;
    }
    expect(seen).toBe(10_000);
  });
});

test('with stamps in whole seconds, a write with no hint is reported after the tick', async () => {
  const { port, path } = setUp();
  coarsenStamps(1000);
  dropHints();
  setStatInterval(port, 20);
  const [early, late] = [fileObj(path), fileObj(path)];
  overwrite(path, 'other');
  port.associate(fileSource, early, FILE_MODIFIED);
  expect(await next(port)).toBe(FILE_MODIFIED);
  await until(() => Date.now() > Number(late.ctime / 1_000_000n) + 2100);
  port.associate(fileSource, late, FILE_MODIFIED);
  expect(port.tryGet()?.events).toBe(FILE_MODIFIED);
});

test.each(['ENOSPC', 'EMFILE'])('a follower outlives a later %s, and recovers', async (code) => {
  const { port, path } = setUp();
  const follower = followFile(port, path, FILE_MODIFIED);
  setStatInterval(port, 5);
  const watch = mockFs('watch', () => {
    throw failure(code);
  });
  for (const text of ['one', 'two']) {
    save(path, text);
    expect(await next(port)).toBe(FILE_RENAME_TO | FILE_MODIFIED);
    overwrite(path, 'six');
    expect(await next(port)).toBe(FILE_MODIFIED);
  }
  expect(follower.error).toEqual(coded(code, /inotify/));
  watch.mockRestore();
  await until(() => follower.error === undefined);
  setStatInterval(port, Infinity);
  overwrite(path, 'ten');
  expect(await next(port)).toBe(FILE_MODIFIED);
});

test('associations that are armed again and again do not starve the stat check', async () => {
  const { port, dir, path } = setUp();
  dropHints();
  setStatInterval(port, 30);
  followFile(port, path, FILE_MODIFIED);
  const busy = Array.from({ length: 250 }, () => fileObj(dir));
  let rounds = 0;
  await until(() => {
    for (const file of busy) port.associate(fileSource, file, 0);
    if (++rounds === 5) overwrite(path, 'other');
    return port.pending;
  });
  expect(await next(port)).toBe(FILE_MODIFIED);
});

test("another process's renames, removals and saves are told apart", async () => {
  const { port, path } = setUp();
  const { child } = startScript(`
    import fs from 'node:fs';
    const path = ${JSON.stringify(path)};
    const away = fs.mkdtempSync(path) + '/away';
    const operations = {
      ${FILE_RENAME_FROM}: () => fs.renameSync(path, away),
      ${FILE_DELETE}: () => fs.unlinkSync(path),
      ${FILE_RENAME_TO}: () => (fs.writeFileSync(away, ''), fs.renameSync(away, path)),
    };
    process.stdin.on('data', ([bit]) => operations[bit]());`);
  for (let round = 0; round < 60; round++) {
    const bit = [FILE_RENAME_FROM, FILE_DELETE, FILE_RENAME_TO][round % 3];
    fs.writeFileSync(path, '');
    port.associate(fileSource, fileObj(path), 0);
    child.stdin!.write(Buffer.of(bit));
    expect(await next(port)).toBe(bit);
  }
});
