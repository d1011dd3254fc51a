import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  FILE_ATTRIB,
  FILE_DELETE,
  FILE_MODIFIED,
  FILE_NOFOLLOW,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  FILE_TRUNC,
  fileObj,
  fileSource,
  followFile,
  setStatInterval,
} from '@ports/source-file';
import { describe, expect, onTestFinished, test } from 'vitest';
import { coded, startScript, until } from '../../../tools/testing/helpers.js';
import {
  crowd,
  next,
  outwaitTick,
  overwrite,
  save,
  settle,
  setUp,
  taken,
  WRITTEN,
} from './support.js';

const APPEARED = FILE_RENAME_TO | FILE_MODIFIED;

describe.each([
  ['with a watcher of its own', () => {}],
  ["sharing its directory's watcher", crowd],
])('a follower %s', (_, prepare) => {
  test('reports each change once, with its bits', async () => {
    prepare();
    const { port, path } = setUp();
    const follower = followFile(port, path, WRITTEN | FILE_TRUNC, 'cookie');
    fs.chmodSync(path, 0o700);
    const event = await port.get();
    expect(event).toEqual({
      source: 'file',
      object: follower.file,
      events: FILE_ATTRIB,
      user: 'cookie',
    });
    expect(event.object).toMatchObject({ path, ctime: fileObj(path).ctime });
    fs.writeFileSync(path, 'other');
    expect(await taken(port)).toEqual([WRITTEN]);
    fs.truncateSync(path);
    expect(await taken(port)).toEqual([WRITTEN | FILE_TRUNC]);
  });

  test('gives three events for three atomic saves, and hears writes afterwards', async () => {
    prepare();
    const { port, path } = setUp();
    followFile(port, path, FILE_MODIFIED);
    for (const text of ['one', 'two', 'six']) {
      save(path, text);
      expect(await taken(port)).toEqual([APPEARED]);
    }
    overwrite(path, 'ten');
    expect(await taken(port)).toEqual([FILE_MODIFIED]);
  });

  test('goes through removal, creation and rotation', async () => {
    prepare();
    const { port, path } = setUp();
    const follower = followFile(port, path, FILE_MODIFIED);
    fs.unlinkSync(path);
    expect(await next(port)).toBe(FILE_DELETE);
    expect([follower.exists, follower.file.mtime]).toEqual([false, 0n]);
    fs.writeFileSync(path, 'again');
    expect(await next(port)).toBe(APPEARED);
    expect(follower.exists).toBe(true);
    fs.renameSync(path, `${path}.1`);
    fs.writeFileSync(path, '');
    expect(await next(port)).toBe(FILE_RENAME_FROM | APPEARED);
    overwrite(`${path}.1`, 'old');
    expect(await taken(port)).toEqual([]);
    fs.renameSync(path, `${path}.2`);
    expect(await next(port)).toBe(FILE_RENAME_FROM);
  });

  test('hears writes through a hard link that is made later', async () => {
    prepare();
    const { port, dir, path } = setUp();
    setStatInterval(port, 5);
    followFile(port, path, WRITTEN);
    const link = join(fs.mkdtempSync(join(dir, 'sub')), 'link');
    fs.linkSync(path, link);
    expect(await next(port)).toBe(FILE_ATTRIB);
    setStatInterval(port, Infinity);
    overwrite(link, 'other');
    expect(await next(port)).toBe(WRITTEN);
  });

  test('survives its directory being removed and made again at once', async () => {
    prepare();
    const { port, dir } = setUp();
    const path = join(dir, 'a/b/file');
    followFile(port, path, FILE_MODIFIED);
    for (let round = 0; round < 20; round++) {
      fs.rmSync(join(dir, 'a'), { recursive: true, force: true });
      fs.mkdirSync(join(dir, 'a/b'), { recursive: true });
      fs.writeFileSync(path, 'first');
      expect((await next(port))! & FILE_MODIFIED).toBe(FILE_MODIFIED);
      overwrite(path, 'other');
      expect(await taken(port)).toEqual([FILE_MODIFIED]);
    }
  });

  test('sees the last of 10,000 same-size writes by another process', async () => {
    prepare();
    const { port, path } = setUp();
    followFile(port, path, FILE_MODIFIED);
    const writer = startScript(`
      import fs from 'node:fs';
      const fd = fs.openSync(${JSON.stringify(path)}, 'r+');
      for (let n = 1; n <= 10000; n++) fs.writeSync(fd, String(n).padStart(5), 0);`);
    do expect(await next(port)).toBe(FILE_MODIFIED);
    while (fs.readFileSync(path, 'utf8') !== '10000');
    expect((await writer.exited).code).toBe(0);
  });
});

test('a path whose directories do not exist yet is awaited in silence', async () => {
  const { port, dir } = setUp();
  const follower = followFile(port, join(dir, 'a/b/file'), 0);
  expect(follower.exists).toBe(false);
  for (const name of ['a', 'a/b']) {
    fs.mkdirSync(join(dir, name));
    fs.chmodSync(join(dir, name), 0o700);
    expect(await taken(port)).toEqual([]);
  }
  fs.writeFileSync(join(dir, 'a/b/file'), '');
  expect(await taken(port)).toEqual([FILE_RENAME_TO]);
});

test('a file that comes and goes between two looks is reported as removed', async () => {
  const { port, dir } = setUp();
  const path = join(dir, 'lock');
  followFile(port, path, FILE_MODIFIED);
  fs.writeFileSync(path, '');
  fs.unlinkSync(path);
  expect(await taken(port)).toEqual([FILE_DELETE]);
});

test.each(['sub', 'sub/file'])('%s renamed away and back is worth another read', async (name) => {
  const { port, dir } = setUp();
  fs.mkdirSync(join(dir, 'sub'));
  fs.writeFileSync(join(dir, 'sub/file'), '');
  followFile(port, join(dir, 'sub/file'), FILE_MODIFIED);
  fs.renameSync(join(dir, name), join(dir, 'away'));
  fs.renameSync(join(dir, 'away'), join(dir, name));
  expect(await taken(port)).toEqual([FILE_MODIFIED]);
});

test('a follower stays with the path when a directory on it is swapped', async () => {
  const { port, dir } = setUp();
  for (const name of ['live', 'staged']) {
    fs.mkdirSync(join(dir, name, 'etc'), { recursive: true });
    fs.writeFileSync(join(dir, name, 'etc/file'), name);
  }
  followFile(port, join(dir, 'live/etc/file'), FILE_MODIFIED);
  fs.renameSync(join(dir, 'live'), join(dir, 'old'));
  expect(await next(port)).toBe(FILE_DELETE);
  fs.renameSync(join(dir, 'staged'), join(dir, 'live'));
  expect(await next(port)).toBe(APPEARED);
  overwrite(join(dir, 'old/etc/file'), 'x');
  expect(await taken(port)).toEqual([]);
  overwrite(join(dir, 'live/etc/file'), 'x');
  expect(await next(port)).toBe(FILE_MODIFIED);
});

test('a symbolic link swapped on the path, as in a ConfigMap update, is reported', async () => {
  const { port, dir } = setUp();
  const publish = (version: number) => {
    fs.mkdirSync(join(dir, `..v${version}`));
    fs.writeFileSync(join(dir, `..v${version}/config`), `${version}`);
    fs.symlinkSync(`..v${version}`, join(dir, '..data_tmp'));
    fs.renameSync(join(dir, '..data_tmp'), join(dir, '..data'));
  };
  publish(0);
  fs.symlinkSync('..data/config', join(dir, 'config'));
  followFile(port, join(dir, 'config'), FILE_MODIFIED);
  for (const version of [1, 2, 3, 4]) {
    publish(version);
    if (version > 2) fs.rmSync(join(dir, `..v${version - 1}`), { recursive: true });
    expect(await taken(port)).toEqual([APPEARED]);
  }
});

test('a dangling link is awaited, a loop is outlived, and FILE_NOFOLLOW stays with the link', async () => {
  const { port, dir } = setUp();
  const [link, target] = [join(dir, 'link'), join(dir, 'target')];
  fs.symlinkSync('target', link);
  outwaitTick();
  expect(followFile(port, link, WRITTEN | FILE_NOFOLLOW).exists).toBe(true);
  followFile(port, link, FILE_MODIFIED);
  fs.symlinkSync('link', target);
  expect(await taken(port)).toEqual([]);
  save(target, 'there');
  expect(await taken(port)).toEqual([APPEARED]);
});

test('a followed directory reports its entries coming and going', async () => {
  const { port, dir, path } = setUp();
  followFile(port, `${dir}/`, FILE_MODIFIED);
  overwrite(path, 'other');
  expect(await taken(port)).toEqual([]);
  for (const operate of [() => fs.mkdirSync(join(dir, 'sub')), () => fs.unlinkSync(path)]) {
    operate();
    expect(await taken(port)).toEqual([FILE_MODIFIED]);
  }
});

test('changes merge into the queued event, on a full port too', async () => {
  const { port, path } = setUp({ maxEvents: 1 });
  followFile(port, path, WRITTEN);
  expect(() => followFile(port, path, WRITTEN)).toThrow(coded('EAGAIN'));
  fs.chmodSync(path, 0o700);
  await settle();
  save(path, 'other');
  expect(await taken(port)).toEqual([FILE_ATTRIB | APPEARED]);
  save(path, 'third');
  await settle();
  fs.unlinkSync(path);
  expect(await taken(port)).toEqual([FILE_MODIFIED | FILE_DELETE]);
});

test('closing or disposing withdraws the event and frees the slot', async () => {
  const { port, path } = setUp();
  const followers = [0, 1, 2].map((user) => followFile(port, path, WRITTEN, user));
  overwrite(path, 'other');
  await until(() => port.pending === 3);
  followers[0].close();
  followers[0].close();
  followers[1][Symbol.dispose]();
  expect(followers.map((follower) => follower.closed)).toEqual([true, true, false]);
  expect(port.stats()).toMatchObject({ pending: 1, reserved: 1 });
  await port.close();
  expect(followers[2].closed).toBe(true);
});

describe('paths', () => {
  test('a name that is not UTF-8 is told from its look-alike', async () => {
    const { port, dir } = setUp();
    const [path, twin] = [0xff, 0xfe].map((byte) =>
      Buffer.from([...Buffer.from(`${dir}/é`), byte]),
    );
    const follower = followFile(port, path, FILE_MODIFIED);
    fs.writeFileSync(twin, 'first');
    expect(await taken(port)).toEqual([]);
    fs.writeFileSync(path, 'first');
    expect(await next(port)).toBe(APPEARED);
    expect(follower.file.absolutePath).toEqual(path);
    expect(JSON.parse(JSON.stringify(follower.file)).path).toBe(`${path}`);
    port.associate(fileSource, fileObj(twin), 0);
    fs.renameSync(twin, join(dir, 'plain'));
    expect(await next(port)).toBe(FILE_RENAME_FROM);
  });

  test('a URL names its file', async () => {
    const { port, dir } = setUp();
    const path = join(dir, 'größe 100%\n日本');
    expect(followFile(port, pathToFileURL(path), 0).file.path).toBe(path);
    fs.writeFileSync(path, '');
    expect(await next(port)).toBe(FILE_RENAME_TO);
  });

  test('a relative path survives a chdir', async () => {
    const { port, dir, path } = setUp();
    const home = process.cwd();
    onTestFinished(() => process.chdir(home));
    process.chdir(dir);
    const file = fileObj('file');
    followFile(port, 'file', FILE_MODIFIED);
    process.chdir(home);
    file.restat();
    port.associate(fileSource, file, FILE_MODIFIED);
    save(path, 'other');
    const object = { path: 'file', absolutePath: path };
    expect(await port.getn({ min: 2 })).toMatchObject([{ object }, { object }]);
  });
});
