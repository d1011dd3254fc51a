import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import {
  FILE_ACCESS,
  FILE_ATTRIB,
  FILE_DELETE,
  FILE_MODIFIED,
  FILE_NOFOLLOW,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  FILE_TRUNC,
  fileObj,
  fileSource,
  setStatInterval,
} from '@ports/source-file';
import { describe, expect, onTestFinished, test } from 'vitest';
import { coded, until } from '../../../tools/testing/helpers.js';
import { next, openPort, overwrite, save, settle, setUp, taken, WRITTEN } from './support.js';

const CHANGES = WRITTEN | FILE_TRUNC;

function holdOpen(path: string) {
  const fd = fs.openSync(path, 'r');
  onTestFinished(() => fs.closeSync(fd));
}

describe('stamps', () => {
  test.each([
    ['atime', FILE_ACCESS],
    ['mtime', FILE_MODIFIED],
    ['ctime', FILE_ATTRIB],
  ] as const)('%s a nanosecond off, either way, fires at once', (stamp, bit) => {
    const { port, path } = setUp();
    for (const error of [1n, -1n]) {
      const file = fileObj(path);
      file[stamp] += error;
      port.associate(fileSource, file, FILE_ACCESS | CHANGES, 'cookie');
      expect(port.tryGetn()).toEqual([
        { source: 'file', object: file, events: bit, user: 'cookie' },
      ]);
      port.associate(fileSource, file, (FILE_ACCESS | CHANGES) & ~bit);
      expect(port.pending).toBe(0);
    }
  });

  test('zero stamps mean from now on', async () => {
    const { port, path } = setUp();
    const file = Object.assign(fileObj(path), { atime: 0n, mtime: 0n, ctime: 0n });
    fs.appendFileSync(path, 'more');
    port.associate(fileSource, file, WRITTEN);
    expect(await taken(port)).toEqual([]);
    fs.appendFileSync(path, 'more');
    expect(await next(port)).toBe(WRITTEN);
  });

  test('the comparison never yields FILE_TRUNC', () => {
    const { port, path } = setUp();
    const file = fileObj(path);
    fs.truncateSync(path);
    port.associate(fileSource, file, CHANGES);
    expect(port.tryGet()?.events).toBe(WRITTEN);
  });

  test('another file with the same size and mtime differs', () => {
    const { port, path } = setUp();
    fs.utimesSync(path, 5, 5);
    const file = fileObj(path);
    save(path, 'other');
    fs.utimesSync(path, 5, 5);
    port.associate(fileSource, file, FILE_MODIFIED);
    expect(port.tryGet()?.events).toBe(FILE_MODIFIED);
  });

  test('a FIFO is not compared, and a write to it fires', async () => {
    const { port, dir } = setUp();
    const path = join(dir, 'fifo');
    execFileSync('mkfifo', [path]);
    const fd = fs.openSync(path, 'r+');
    onTestFinished(() => fs.closeSync(fd));
    port.associate(fileSource, Object.assign(fileObj(path), { mtime: 1n }), FILE_MODIFIED);
    expect(await taken(port)).toEqual([]);
    fs.writeSync(fd, 'x');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });
});

describe('operations', () => {
  test.each<[string, number, (path: string) => unknown]>([
    ['an append', WRITTEN, (path) => fs.appendFileSync(path, 'more')],
    ['a write of the same size', WRITTEN, (path) => overwrite(path, 'other')],
    ['a truncation', CHANGES, (path) => fs.truncateSync(path, 2)],
    ['a shorter rewrite', CHANGES, (path) => fs.writeFileSync(path, 'x')],
    ['chmod', FILE_ATTRIB, (path) => fs.chmodSync(path, 0o700)],
    ['a new hard link', FILE_ATTRIB, (path) => fs.linkSync(path, `${path}2`)],
    ['setting the times', WRITTEN | FILE_ACCESS, (path) => fs.utimesSync(path, 1, 1)],
    ['unlink', FILE_DELETE, (path) => fs.unlinkSync(path)],
    ['unlink while open', FILE_DELETE, (path) => (holdOpen(path), fs.unlinkSync(path))],
    ['unlink, then creation', FILE_DELETE, (path) => (fs.rmSync(path), fs.writeFileSync(path, ''))],
    ['a write, then unlink', FILE_DELETE, (path) => (overwrite(path, 'x'), fs.unlinkSync(path))],
    [
      'removal of its directory',
      FILE_DELETE,
      (path) => fs.rmSync(join(path, '..'), { recursive: true }),
    ],
    ['a rename', FILE_RENAME_FROM, (path) => fs.renameSync(path, `${path}2`)],
    [
      'a move to another directory',
      FILE_RENAME_FROM,
      (path) => fs.renameSync(path, join(fs.mkdtempSync(path), 'moved')),
    ],
    [
      'two renames',
      FILE_RENAME_FROM,
      (path) => (fs.renameSync(path, `${path}2`), fs.renameSync(`${path}2`, `${path}3`)),
    ],
    [
      'a rotation',
      FILE_RENAME_FROM,
      (path) => (fs.renameSync(path, `${path}.1`), fs.writeFileSync(path, '')),
    ],
    ['an atomic save', FILE_RENAME_TO, (path) => save(path, 'other')],
    ['two atomic saves', FILE_RENAME_TO, (path) => (save(path, 'other'), save(path, 'third'))],
    ['an atomic save while open', FILE_RENAME_TO, (path) => (holdOpen(path), save(path, 'other'))],
  ])('%s gives its bits, once', async (_, bits, operate) => {
    const { port, path } = setUp();
    port.associate(fileSource, fileObj(path), CHANGES | FILE_ACCESS);
    operate(path);
    expect(await next(port)).toBe(bits);
    expect(await taken(port)).toEqual([]);
    expect(port.stats().reserved).toBe(0);
  });

  test('a read is found by the stat check', async (context) => {
    const { port, path } = setUp();
    fs.utimesSync(path, 1, 2);
    const file = fileObj(path);
    setStatInterval(port, 5);
    port.associate(fileSource, file, FILE_ACCESS | WRITTEN);
    fs.readFileSync(path);
    if (fileObj(path).atime === file.atime) context.skip('the file system keeps no access times');
    expect(await next(port)).toBe(FILE_ACCESS);
  });

  test('only what overlaps the mask fires', async () => {
    const { port, path } = setUp();
    port.associate(fileSource, fileObj(path), FILE_TRUNC, 'trunc');
    port.associate(fileSource, fileObj(path), FILE_MODIFIED, 'modified');
    port.associate(fileSource, fileObj(path), 0, 'exceptions');
    fs.closeSync(fs.openSync(path, 'r+'));
    fs.chmodSync(path, 0o700);
    expect(await taken(port)).toEqual([]);
    fs.appendFileSync(path, 'more');
    expect(await taken(port)).toEqual([FILE_MODIFIED]);
    fs.truncateSync(path, 6);
    expect(await taken(port)).toEqual([FILE_TRUNC]);
    fs.unlinkSync(path);
    expect(await port.get()).toMatchObject({ events: FILE_DELETE, user: 'exceptions' });
  });

  test('a write whose mtime is put back is a modification', async () => {
    const { port, path } = setUp();
    fs.utimesSync(path, 5, 5);
    port.associate(fileSource, fileObj(path), FILE_MODIFIED);
    overwrite(path, 'other');
    fs.utimesSync(path, 5, 5);
    fs.chmodSync(path, 0o700);
    expect(await next(port)).toBe(FILE_MODIFIED);
  });

  test('later operations are not merged into the event', async () => {
    const { port, path } = setUp();
    port.associate(fileSource, fileObj(path), CHANGES);
    fs.chmodSync(path, 0o700);
    await until(() => port.pending);
    fs.truncateSync(path);
    expect(await taken(port)).toEqual([FILE_ATTRIB]);
  });

  test('watches of one file fire in the order of arming', async () => {
    const { port, path } = setUp();
    const files = [0, 1, 2, 3].map(() => fileObj(path));
    for (const index of [0, 1, 2, 3, 1]) port.associate(fileSource, files[index], WRITTEN, index);
    overwrite(path, 'other');
    expect((await port.getn({ min: 4 })).map((event) => event.user)).toEqual([0, 2, 3, 1]);
  });

  test('each port hears of a change', async () => {
    const { port, path } = setUp();
    const [other, file] = [openPort(), fileObj(path)];
    port.associate(fileSource, file, FILE_MODIFIED);
    other.associate(fileSource, file, FILE_ATTRIB);
    overwrite(path, 'other');
    expect([await next(port), await next(other)]).toEqual([FILE_MODIFIED, FILE_ATTRIB]);
  });

  test('a write from before the stamps does not fire through a shared watcher', async () => {
    const { port, path } = setUp();
    openPort().associate(fileSource, fileObj(path), 0);
    overwrite(path, 'other');
    port.associate(fileSource, fileObj(path), WRITTEN);
    expect(await taken(port)).toEqual([]);
  });
});

describe('directories', () => {
  test.each<[string, (path: string) => unknown]>([
    ['creating', (path) => fs.writeFileSync(`${path}2`, '')],
    ['removing', (path) => fs.unlinkSync(path)],
    ['renaming', (path) => fs.renameSync(path, `${path}2`)],
    ['linking', (path) => fs.linkSync(path, `${path}2`)],
  ])('%s an entry modifies it', async (_, operate) => {
    const { port, dir, path } = setUp();
    port.associate(fileSource, fileObj(dir), CHANGES);
    operate(path);
    expect(await next(port)).toBe(WRITTEN);
  });

  test('changes inside its entries are ignored', async () => {
    const { port, dir, path } = setUp();
    fs.mkdirSync(join(dir, 'sub'));
    port.associate(fileSource, fileObj(dir), CHANGES);
    overwrite(path, 'other');
    fs.chmodSync(path, 0o700);
    fs.chmodSync(join(dir, 'sub'), 0o711);
    fs.writeFileSync(join(dir, 'sub', 'deep'), '');
    expect(await taken(port)).toEqual([]);
  });

  test.each<[string, number, (path: string) => unknown]>([
    ['chmod', FILE_ATTRIB, (path) => fs.chmodSync(path, 0o711)],
    ['rmdir', FILE_DELETE, (path) => fs.rmdirSync(path)],
    ['a rename', FILE_RENAME_FROM, (path) => fs.renameSync(path, `${path}2`)],
    ['a rename onto it', FILE_RENAME_TO, (path) => fs.renameSync(fs.mkdtempSync(path), path)],
  ])('%s gives its bit', async (_, bit, operate) => {
    const { port, dir } = setUp();
    const path = fs.mkdtempSync(join(dir, 'sub'));
    port.associate(fileSource, fileObj(path), CHANGES);
    operate(path);
    expect(await next(port)).toBe(bit);
  });

  test('the watch goes on when directories above it are renamed', async () => {
    const { port, dir } = setUp();
    fs.mkdirSync(join(dir, 'a/b'), { recursive: true });
    fs.writeFileSync(join(dir, 'a/b/file'), 'first');
    port.associate(fileSource, fileObj(join(dir, 'a/b/file')), FILE_TRUNC);
    port.associate(fileSource, fileObj(join(dir, 'a/b/file')), 0);
    fs.renameSync(join(dir, 'a/b'), join(dir, 'a/c'));
    fs.renameSync(join(dir, 'a'), join(dir, 'd'));
    fs.mkdirSync(join(dir, 'a/b'), { recursive: true });
    fs.writeFileSync(join(dir, 'a/b/file'), '');
    expect(await taken(port)).toEqual([]);
    fs.truncateSync(join(dir, 'd/c/file'));
    expect(await next(port)).toBe(FILE_TRUNC);
    save(join(dir, 'd/c/file'), 'other');
    expect(await next(port)).toBe(FILE_RENAME_TO);
  });

  test('a file whose directory moves to another parent counts as deleted', async () => {
    const { port, dir } = setUp();
    for (const name of ['a', 'b']) fs.mkdirSync(join(dir, name));
    fs.writeFileSync(join(dir, 'a/file'), '');
    port.associate(fileSource, fileObj(join(dir, 'a/file')), WRITTEN);
    fs.renameSync(join(dir, 'a'), join(dir, 'b/a'));
    expect(await next(port)).toBe(FILE_DELETE);
  });
});

describe('links', () => {
  test.each<[string, number, (path: string) => unknown]>([
    ['removing', FILE_DELETE, (path) => fs.unlinkSync(path)],
    ['renaming', FILE_RENAME_FROM, (path) => fs.renameSync(path, `${path}2`)],
    ['replacing', FILE_RENAME_TO, (path) => save(path, '')],
  ])('%s a hard link is an exception only for that name', async (_, exception, operate) => {
    const { port, dir, path } = setUp();
    const link = join(dir, 'link');
    fs.linkSync(path, link);
    port.associate(fileSource, fileObj(link), WRITTEN, 'link');
    port.associate(fileSource, fileObj(path), WRITTEN, 'other');
    port.associate(fileSource, fileObj(path), FILE_MODIFIED, 'survivor');
    operate(link);
    const events = await port.getn({ min: 2 });
    expect(Object.fromEntries(events.map((event) => [event.user, event.events]))).toEqual({
      link: exception,
      other: FILE_ATTRIB,
    });
    overwrite(path, 'other');
    expect(await port.get()).toMatchObject({ user: 'survivor', events: FILE_MODIFIED });
  });

  test('a write through a hard link elsewhere is seen', async () => {
    const { port, dir, path } = setUp();
    const link = join(fs.mkdtempSync(join(dir, 'sub')), 'link');
    fs.linkSync(path, link);
    port.associate(fileSource, fileObj(path), FILE_MODIFIED);
    overwrite(link, 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });

  test('a symbolic link is followed, and changes to it go unseen', async () => {
    const { port, dir, path } = setUp();
    const link = join(dir, 'link');
    fs.symlinkSync('file', link);
    port.associate(fileSource, fileObj(link), WRITTEN);
    fs.unlinkSync(link);
    expect(await taken(port)).toEqual([]);
    overwrite(path, 'other');
    expect(await next(port)).toBe(WRITTEN);
  });

  test.each<[string, number, (path: string) => unknown]>([
    ['new times', WRITTEN, (link) => fs.lutimesSync(link, 1, 1)],
    ['removal', FILE_DELETE, (link) => fs.unlinkSync(link)],
    ['a rename', FILE_RENAME_FROM, (link) => fs.renameSync(link, `${link}2`)],
    ['replacement', FILE_RENAME_TO, (link) => save(link, '')],
  ])('FILE_NOFOLLOW ignores the target and sees %s of the link', async (_, bits, operate) => {
    const { port, dir, path } = setUp();
    const link = join(dir, 'link');
    fs.symlinkSync('file', link);
    port.associate(fileSource, fileObj(link, { follow: false }), WRITTEN | FILE_NOFOLLOW);
    overwrite(path, 'other');
    expect(await taken(port)).toEqual([]);
    operate(link);
    expect(await next(port)).toBe(bits);
  });

  test('`..` after a symbolic link leads where the kernel says', async () => {
    const { port, dir } = setUp();
    fs.mkdirSync(join(dir, 'a/b'), { recursive: true });
    fs.writeFileSync(join(dir, 'a/file'), 'first');
    fs.symlinkSync(join(dir, 'a/b'), join(dir, 'link'));
    port.associate(fileSource, fileObj(`${dir}//link/.././file`), FILE_MODIFIED);
    expect(await taken(port)).toEqual([]);
    overwrite(join(dir, 'a/file'), 'other');
    expect(await next(port)).toBe(FILE_MODIFIED);
  });
});

describe('life cycle', () => {
  test.each([
    ['write', 0],
    ['assoc', 0],
    ['assoc dissoc', 0],
    ['assoc write dissoc', 0],
    ['assoc write dissoc restat assoc', 0],
    ['assoc write', 1],
    ['assoc assoc write', 1],
    ['assoc write assoc', 1],
    ['assoc write dissoc assoc', 1],
  ])('"%s" leaves %i event for a zero timeout', async (script, count) => {
    const { port, path } = setUp();
    const file = fileObj(path);
    let cookie = 0;
    const steps: Record<string, () => unknown> = {
      write: () => fs.appendFileSync(path, 'x'),
      assoc: () => port.associate(fileSource, file, FILE_MODIFIED, ++cookie),
      dissoc: () => expect(port.dissociate(fileSource, file)).toBe(true),
      restat: () => file.restat(),
    };
    // An I/O callback is where a zero timeout leaves the least room.
    await fs.promises.stat(path);
    for (const step of script.split(' ')) steps[step]();
    const event = { source: 'file', object: file, events: FILE_MODIFIED, user: cookie };
    expect(await port.getn({ timeout: 0 })).toEqual(Array(count).fill(event));
    expect(await taken(port)).toEqual([]);
  });

  test('associating again withdraws the event and its bits, even on a full port', async () => {
    const { port, path } = setUp({ maxEvents: 1 });
    const file = fileObj(path);
    port.associate(fileSource, file, CHANGES, 'old');
    fs.truncateSync(path);
    await until(() => port.pending);
    file.restat();
    port.associate(fileSource, file, CHANGES, 'new');
    expect(port.pending).toBe(0);
    fs.chmodSync(path, 0o700);
    expect(await port.get()).toMatchObject({ events: FILE_ATTRIB, user: 'new' });
  });

  test('associating again moves the watch to what the path names now', async () => {
    const { port, dir, path } = setUp();
    const link = join(dir, 'link');
    fs.symlinkSync('file', link);
    const file = fileObj(link);
    port.associate(fileSource, file, WRITTEN);
    save(link, 'other');
    file.restat();
    port.associate(fileSource, file, WRITTEN);
    fs.unlinkSync(path);
    expect(await taken(port)).toEqual([]);
    overwrite(link, 'third');
    expect(await next(port)).toBe(WRITTEN);
  });

  test('dissociating withdraws a queued event, and is false when there is nothing to end', async () => {
    const { port, path } = setUp();
    const file = fileObj(path);
    expect(port.dissociate(fileSource, file)).toBe(false);
    overwrite(path, 'other');
    port.associate(fileSource, file, WRITTEN);
    expect(port.dissociate(fileSource, fileObj(path))).toBe(false);
    expect(port.dissociate(fileSource, file)).toBe(true);
    expect(port.stats()).toMatchObject({ pending: 0, reserved: 0 });
    port.associate(fileSource, file, WRITTEN);
    await port.get();
    expect(port.dissociate(fileSource, file)).toBe(false);
  });

  test('an exception replaces an unfetched event, even on a full port', async () => {
    const { port, path } = setUp({ maxEvents: 1 });
    port.associate(fileSource, fileObj(path), WRITTEN);
    overwrite(path, 'other');
    await until(() => port.pending);
    fs.unlinkSync(path);
    expect(await taken(port)).toEqual([FILE_DELETE]);
  });

  test('a queued exception outlives dissociate and a new association', async () => {
    const { port, path } = setUp();
    const file = fileObj(path);
    port.associate(fileSource, file, WRITTEN, 'old');
    save(path, 'other');
    await until(() => port.pending);
    expect(port.dissociate(fileSource, file)).toBe(false);
    file.restat();
    port.associate(fileSource, file, WRITTEN, 'new');
    expect(port.tryGetn()).toMatchObject([{ events: FILE_RENAME_TO, user: 'old' }]);
    overwrite(path, 'third');
    expect(await port.get()).toMatchObject({ events: WRITTEN, user: 'new' });
  });

  test('a consumer that arms again at once gets one event for one rewrite', async () => {
    const { port, path } = setUp();
    const file = fileObj(path);
    port.associate(fileSource, file, FILE_MODIFIED);
    fs.writeFileSync(path, 'other');
    await port.get();
    file.restat();
    port.associate(fileSource, file, FILE_MODIFIED);
    expect(await taken(port)).toEqual([]);
  });

  test('a failed associate leaves the earlier association', async () => {
    const { port, path } = setUp();
    const file = fileObj(path);
    port.associate(fileSource, file, WRITTEN);
    fs.unlinkSync(path);
    expect(() => port.associate(fileSource, file, WRITTEN)).toThrow(coded('ENOENT'));
    await settle();
    expect(await next(port)).toBe(FILE_DELETE);
  });
});
