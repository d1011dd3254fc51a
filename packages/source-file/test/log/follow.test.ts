import fs from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { createPort } from '@ports/core';
import { followLog } from '@ports/source-file/log';
import { describe, expect, it } from 'vitest';
import { coded, startScript, turn, until } from '../../../../tools/testing/helpers.js';
import { follow, logWith, numbered, onLinux } from './support.js';

describe('where it begins', () => {
  it.each([
    [undefined, 'new\n'],
    ['end', 'new\n'],
    ['start', 'old\nnew\n'],
    [({ size }) => size - 2, 'd\nnew\n'],
    [() => 100, 'new\n'],
  ])('from %s', async (from, expected) => {
    const { path } = logWith('old\n');
    const reader = follow(path, { from });
    fs.appendFileSync(path, 'new\n');
    expect(await reader.ending('new\n')).toBe(expected);
  });

  it('reads a file that appears later whole', async () => {
    const path = logWith('').at('later', 'app.log');
    const reader = follow(pathToFileURL(path));
    fs.mkdirSync(dirname(path));
    fs.writeFileSync(path, 'first\n');
    expect(await reader.ending('\n')).toBe('first\n');
    expect(reader.notices).toEqual(['missing', 'appeared']);
  });
});

it('gives events their source, path and user', async () => {
  const { path } = logWith('text');
  const { port } = follow(path, { from: 'start', user: 'tag' });
  const object = { path, data: Buffer.from('text') };
  expect(await port.get()).toEqual({ source: 'log', object, events: 0, user: 'tag' });
});

it('reads only as fast as events are taken', async () => {
  const text = numbered(1_000_000);
  const { path } = logWith(text);
  const reader = follow(path, { from: 'start' });
  await turn();
  expect(reader.port.stats()).toMatchObject({ pending: 1, reserved: 1 });
  // What has not been read yet shows the change.
  const fd = fs.openSync(path, 'r+');
  fs.writeSync(fd, 'X', 2_000_000);
  fs.closeSync(fd);
  const all = await reader.all();
  expect([all.length, all.indexOf('X')]).toEqual([text.length, 2_000_000]);
});

it('lets the consumer change its data', async () => {
  const { path } = logWith('one\n');
  const reader = follow(path, { from: 'start' });
  (await reader.port.get()).object.data.fill(0);
  fs.appendFileSync(path, 'two\n');
  expect(await reader.all()).toBe('two\n');
});

describe('lines', () => {
  const texts = (reader) => reader.events.map(({ data }) => data.toString());

  it('holds an unfinished line back until it is finished', async () => {
    const { path } = logWith('one\ntw');
    const reader = follow(path, { from: 'start', lines: true });
    expect(await reader.all()).toBe('one\n');
    fs.appendFileSync(path, 'o\nthr');
    expect(await reader.all()).toBe('one\ntwo\n');
  });

  it('begins with a whole line when the end is inside one', async () => {
    const { path } = logWith('one\ntw');
    const reader = follow(path, { lines: true });
    fs.appendFileSync(path, 'o\n');
    expect(await reader.all()).toBe('two\n');
  });

  it('cuts no line of a long log', async () => {
    const text = numbered(200_000);
    const reader = follow(logWith(text).path, { from: 'start', lines: true });
    expect((await reader.all()) === text).toBe(true);
    expect(reader.events.length).toBeGreaterThan(1);
    expect(reader.events.every(({ data }) => data.at(-1) === 0x0a)).toBe(true);
  });

  it('gives a line that is too long in pieces, of whole characters', async () => {
    const { path } = logWith('a\nb\n0123456789abcé€€\nc\n');
    const reader = follow(path, { from: 'start', lines: true, maxLine: 7 });
    await reader.all();
    expect(texts(reader)).toEqual(['a\nb\n', '0123456', '789abc', 'é€', '€\nc\n']);
  });

  it('takes another delimiter', async () => {
    const reader = follow(logWith('a\nb\0c\n').path, { from: 'start', lines: true, delimiter: 0 });
    expect(await reader.all()).toBe('a\nb\0');
  });

  it.each([
    ['renamed', (path) => fs.renameSync(path, `${path}.1`)],
    ['truncated', (path) => fs.truncateSync(path)],
  ])('gives an unfinished line alone once its file is %s and done with', async (_, rotate) => {
    const { path } = logWith('one\nhalf');
    const reader = follow(path, { from: 'start', lines: true });
    await reader.all();
    rotate(path);
    fs.appendFileSync(path, 'two\n');
    await reader.all();
    expect(texts(reader)).toEqual(['one\n', 'half', 'two\n']);
  });

  it('lets a writer finish its line in a file that has been renamed', async () => {
    const { path } = logWith('ha');
    const reader = follow(path, { from: 'start', lines: true });
    fs.renameSync(path, `${path}.1`);
    fs.writeFileSync(path, '');
    expect(await reader.all()).toBe('');
    fs.appendFileSync(`${path}.1`, 'lf\n');
    await reader.ending('\n');
    expect(texts(reader)).toEqual(['half\n']);
  });
});

describe('stopping', () => {
  it('falls silent at the end of the port, with the checkpoint still exact', async () => {
    const text = numbered(200_000);
    const { path } = logWith(text);
    const reader = follow(path, { from: 'start' });
    reader.take(1);
    const waiting = reader.log.caughtUp();
    reader.port.end();
    fs.appendFileSync(path, 'late\n');
    for await (const { object } of reader.port) reader.events.push(object);
    await waiting;
    expect(reader.events).toHaveLength(2);
    const rest = await follow(path, { from: reader.stop() }).all();
    expect(reader.text() + rest === `${text}late\n`).toBe(true);
  });

  it('is accepted by a port that has ended, and never fires', async () => {
    const { path } = logWith('text');
    const port = createPort();
    port.end();
    const log = followLog(port, path, { from: 'start' });
    await log.caughtUp();
    await expect(port.get()).rejects.toEqual(coded('EPIPE'));
    await port.close();
    expect(await follow(path, { from: log.checkpoint() }).all()).toBe('text');
  });

  it('withdraws its event and frees its slot when it is closed', () => {
    const { port, log } = follow(logWith('text').path, { from: 'start' });
    log[Symbol.dispose]();
    log.close();
    expect([log.closed, port.stats()]).toMatchObject([true, { pending: 0, reserved: 0 }]);
  });

  it.runIf(onLinux)('closes the files that it is done with, and all at the end', async () => {
    const { dir, path } = logWith('0\n');
    const target = (fd) =>
      fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`);
    const held = () =>
      fs.readdirSync('/proc/self/fd').filter((fd) => `${target(fd)}`.startsWith(dir));
    const reader = follow(path, { from: 'start' });
    for (let turn = 1; turn < 30; turn++) {
      fs.renameSync(path, `${path}.${turn}`);
      fs.writeFileSync(path, `${turn}\n`);
      await reader.all();
    }
    expect(reader.text()).toBe(numbered(30));
    expect(held()).toHaveLength(8);
    reader.log.close();
    expect(held()).toEqual([]);
  });

  it('keeps the process alive until it is closed', async () => {
    const { exited } = startScript(`
      import { createPort } from '@ports/core';
      import { followLog } from '@ports/source-file/log';
      const log = followLog(createPort(), ${JSON.stringify(logWith('').path)});
      setTimeout(() => (console.log('alive'), log.close()), 50).unref();`);
    expect(await exited).toMatchObject({ code: 0, stdout: 'alive\n' });
  });

  it('gives up a wait for the consumer when its signal aborts', async () => {
    const { log } = follow(logWith('text').path, { from: 'start' });
    const controller = new AbortController();
    const waiting = log.caughtUp({ signal: controller.signal });
    controller.abort('enough');
    await expect(waiting).rejects.toBe('enough');
    await expect(log.caughtUp({ timeout: 1 })).rejects.toEqual(coded('EINVAL'));
  });
});

it('shows its state', () => {
  const { log } = follow(logWith('text').path, { from: 'start' });
  expect(inspect(log)).toMatch(
    /^LogFollower {\s+paths: \[\s*'.*app\.log'\s*\],\s+unread: 4,\s+closed: false/,
  );
});

describe('refusals', () => {
  it.each([
    { from: 'middle' },
    { from: null },
    { from: 5 },
    { from: () => -1 },
    { match: /log/ },
    { lines: 'yes' },
    { maxLine: 0 },
    { delimiter: '\n' },
    { onError: true },
    { line: true },
  ])('refuses %o, and leaves nothing behind', async (options) => {
    const port = createPort();
    expect(() => followLog(port, logWith('text').path, options)).toThrow(coded('EINVAL'));
    expect(port.stats().reserved).toBe(0);
    await port.close();
  });

  it('refuses what is no log', () => {
    const { dir, path } = logWith('');
    expect(() => follow('')).toThrow(coded('EINVAL'));
    expect(() => follow([dir], { match: () => true })).toThrow(coded('EINVAL'));
    expect(() => follow(dir)).toThrow(coded('EISDIR', /give match/));
    expect(() => follow(path, { match: () => true })).toThrow(coded('ENOTDIR'));
    if (!onLinux) return;
    expect(() => follow('/proc/version')).toThrow(coded('ENOTSUP'));
    expect(() => follow('/dev/null')).toThrow(coded('ENOTSUP'));
  });

  it('needs an open port with room', async () => {
    const { path } = logWith('');
    const port = createPort({ maxEvents: 1 });
    followLog(port, path);
    expect(() => followLog(port, path)).toThrow(coded('EAGAIN'));
    await port.close();
    expect(() => followLog(port, path)).toThrow(coded('EBADF'));
  });

  it.runIf(onLinux)(
    'reports a name that stays unreadable, and goes on when it is a file again',
    async () => {
      const { path } = logWith('');
      const reader = follow(path);
      fs.renameSync(path, `${path}.1`);
      fs.mkdirSync(path);
      await until(() => reader.errors.length > 0);
      fs.rmdirSync(path);
      fs.writeFileSync(path, 'back\n');
      expect(await reader.ending('\n')).toBe('back\n');
      expect(reader.errors).toEqual([coded('EISDIR')]);
    },
  );

  it.runIf(onLinux)('does not follow a link that takes the place of a file', async () => {
    const { path, at } = logWith('');
    fs.writeFileSync(at('secret'), 'secret\n');
    const reader = follow(path);
    fs.rmSync(path);
    await reader.all();
    fs.symlinkSync('secret', path);
    await until(() => reader.errors.length > 0);
    expect([await reader.all(), reader.errors]).toEqual(['', [coded('ELOOP')]]);
  });

  it('leaves alone the files that it is told to ignore, also on resuming', async () => {
    const { path, at } = logWith('one\n');
    fs.writeFileSync(at('own'), 'own\n');
    const { ino } = fs.statSync(at('own'), { bigint: true });
    const ignore = (_, stats) => stats.ino === ino;
    const from = follow(at('own'), { from: 'start' }).stop();
    expect(await follow(at('own'), { from, ignore }).all()).toBe('');
    const reader = follow(path, { from: 'start', ignore });
    fs.renameSync(path, `${path}.1`);
    fs.renameSync(at('own'), path);
    expect(await reader.all()).toBe('one\n');
  });
});
