import fs from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { coded, turn } from '../../../../tools/testing/helpers.js';
import {
  checkpointOf,
  compress,
  copy,
  follow,
  logWith,
  numbered,
  onLinux,
  pause,
} from './support.js';

const match = (name) => name.includes('.log');
const byName = ({ events }) => events.map(({ path, data }) => `${basename(path)}: ${data}`);

it('follows the files that match, and reads those that appear whole', async () => {
  const { dir, at, path } = logWith('old\n');
  fs.mkdirSync(at('directory.log'));
  const reader = follow(dir, { match });
  fs.appendFileSync(path, 'one\n');
  fs.writeFileSync(at('notes.txt'), 'no\n');
  fs.writeFileSync(at('web.log'), 'two\n');
  await reader.ending('two\n');
  expect(reader.events.map((event) => event.path)).toEqual([path, at('web.log')]);
  expect([reader.text(), reader.errors]).toEqual(['one\ntwo\n', []]);
});

it.runIf(onLinux)('waits for its directory, and for one that replaces it', async () => {
  const { at } = logWith('');
  const reader = follow(at('logs'), { match });
  for (const turn of [1, 2]) {
    fs.mkdirSync(at('logs'));
    fs.writeFileSync(at('logs', `${turn}.log`), `${turn}\n`);
    await reader.ending(`${turn}\n`);
    fs.rmSync(at('logs'), { recursive: true });
  }
  expect(reader.text()).toBe('1\n2\n');
});

it('reads the files that are there oldest first', async () => {
  const { dir, path } = logWith('0\n');
  for (const age of [3, 2, 1]) {
    fs.renameSync(path, `${path}.${age}`);
    fs.writeFileSync(path, `${4 - age}\n`);
  }
  compress(`${path}.3`);
  expect(await follow(dir, { match, from: 'start' }).all()).toBe('0\n1\n2\n3\n');
});

it('reads two logs that have the same contents', async () => {
  const { dir, at } = logWith('');
  const reader = follow(dir, { match });
  const names = ['app.log', 'app2.log', 'app-error.log'];
  for (const name of names) fs.writeFileSync(at(name), 'same\n'.repeat(2000));
  expect(await reader.all()).toHaveLength(3 * 10_000);
});

describe.each([
  ['match', ({ dir }) => [dir, { match }]],
  ['a list', ({ path, at }) => [[path, `${path}.1`, at('other.log')], {}]],
])('a file that goes from one name of %s to another', (_, argumentsFor) => {
  it.each(['app.log.1', 'other.log'])('is read once, as %s', async (name) => {
    const made = logWith('one\n');
    const [paths, options] = argumentsFor(made);
    const reader = follow(paths, { ...options, from: 'start' });
    fs.renameSync(made.path, made.at(name));
    fs.writeFileSync(made.path, 'two\n');
    await reader.all();
    fs.appendFileSync(made.at(name), 'late\n');
    await reader.all();
    expect(byName(reader)).toEqual(['app.log: one\n', 'app.log: two\n', 'app.log: late\n']);
    expect(await follow(paths, { ...options, from: reader.stop() }).all()).toBe('');
  });

  it('is handed over when its old name is done with it', async () => {
    const made = logWith('one\n');
    const [paths, options] = argumentsFor(made);
    const reader = follow(paths, { ...options, from: 'start' });
    fs.renameSync(made.path, made.at('other.log'));
    await reader.all();
    const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 6000);
    await reader.all();
    clock.mockRestore();
    fs.appendFileSync(made.at('other.log'), 'two\n');
    await reader.all();
    expect(byName(reader)).toEqual(['app.log: one\n', 'other.log: two\n']);
  });
});

it('holds a look-alike back only while it could be a copy', async () => {
  const { dir, path } = logWith('banner\none\n');
  const reader = follow(dir, { match });
  fs.writeFileSync(`${path}.debug`, 'banner\n');
  copy(path, `${path}.1`);
  expect(await reader.all()).toBe('');
  fs.appendFileSync(`${path}.debug`, 'other\n');
  expect(await reader.all()).toBe('banner\nother\n');
});

it.runIf(onLinux)('holds no file more than twice, however often its name is shifted', async () => {
  const { dir, path } = logWith('');
  const reader = follow(dir, { match });
  for (let turn = 0; turn < 20; turn++) {
    for (let age = turn; age > 0; age--) fs.renameSync(`${path}.${age}`, `${path}.${age + 1}`);
    fs.renameSync(path, `${path}.1`);
    fs.writeFileSync(path, `${turn}\n`);
    await reader.all();
  }
  await reader.all();
  expect(reader.text()).toBe(numbered(20));
  // Under the name that it has, and under the one that waits for its late writers.
  expect(reader.stop().logs.flatMap(({ files }) => files).length).toBeLessThanOrEqual(2 * 21);
});

it('resumes with the files that appeared, and says nothing of old ones that were cleared away', async () => {
  const { dir, at, path } = logWith('one\n');
  fs.writeFileSync(`${path}.1`, 'older\n');
  const from = await checkpointOf(dir, { match });
  fs.rmSync(`${path}.1`);
  fs.appendFileSync(path, 'two\n');
  pause();
  fs.writeFileSync(at('web.log'), 'three\n');
  const reader = follow(dir, { match, from });
  expect([await reader.all(), reader.errors]).toEqual(['two\nthree\n', []]);
});

it.each([
  ['a number', (name) => `${name}.1`],
  ['a date in the middle', (name) => name.replace('.log', '-20240101.log.old')],
  ['a prefix', (name) => `old-${name}.1`],
])('keeps many logs with names alike apart, when each is rotated to %s', async (_, rotated) => {
  const { dir, at } = logWith('');
  const names = Array.from({ length: 120 }, (_, index) => `app-${index}.log`);
  const match = (name) => names.includes(name);
  for (const name of names) fs.writeFileSync(at(name), `first of ${name}\n`);
  const from = await checkpointOf(dir, { match });
  for (const name of names) {
    fs.appendFileSync(at(name), `second of ${name}\n`);
    fs.renameSync(at(name), at(rotated(name)));
    fs.writeFileSync(at(name), `third of ${name}\n`);
  }
  const reader = follow(dir, { match, from });
  await reader.all();
  const textOf = (name) =>
    reader.events.flatMap(({ path, data }) => (basename(path) === name ? `${data}` : [])).join('');
  expect(names.map(textOf)).toEqual(names.map((name) => `second of ${name}\nthird of ${name}\n`));
  expect(reader.errors).toEqual([]);
});

// Under Wine, a file that is held open keeps its name when it is removed.
it.runIf(onLinux)('forgets a name whose file has gone', async () => {
  const { dir, path } = logWith('one\n');
  const reader = follow(dir, { match });
  fs.rmSync(path);
  await reader.all();
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 6000);
  await reader.all();
  clock.mockRestore();
  expect(reader.stop().logs).toEqual([]);
});

it.runIf(onLinux)('does not list the directory for an unrelated entry', async () => {
  const { dir, at } = logWith('');
  const reader = follow([at('missing.log'), at('app.log')]);
  const matching = follow(dir, { match });
  await Promise.all([reader.all(), matching.all()]);
  const readdir = vi.spyOn(fs, 'readdirSync');
  for (let index = 0; index < 20; index++) {
    fs.writeFileSync(at(`unrelated-${index}`), '');
    await turn();
  }
  const { calls } = readdir.mock;
  expect(calls).toEqual([]);
  readdir.mockRestore();
});

it('reports a match that throws, and still finds the name', async () => {
  const { dir, at } = logWith('');
  let isBroken = false;
  const reader = follow(dir, {
    match(name) {
      if (isBroken) throw new Error('broken');
      return match(name);
    },
  });
  isBroken = true;
  fs.writeFileSync(at('web.log'), 'text\n');
  await expect(reader.port.get()).rejects.toEqual(coded('EIO', /broken/));
  isBroken = false;
  fs.writeFileSync(at('unrelated'), '');
  expect(await reader.ending('\n')).toBe('text\n');
});

/** Runs `step` just before or after a measuring of the file: moments 0 and 1 belong to the first. */
async function interruptAt(moment, name, step, work) {
  const { fstatSync } = fs;
  const { ino } = fs.statSync(name);
  let now = 0;
  const pass = (fd) => fstatSync(fd).ino === ino && now++ === moment && step();
  const spy = vi.spyOn(fs, 'fstatSync').mockImplementation((fd, options) => {
    pass(fd);
    const stats = fstatSync(fd, options);
    pass(fd);
    return stats;
  });
  await work().finally(() => spy.mockRestore());
  if (now <= moment) step();
}

it.runIf(onLinux).each(['copy', 'compressed copy'])(
  'repeats nothing, at whatever moment a %s is finished',
  async (kind) => {
    for (let moment = 0; moment < 12; moment++) {
      const { dir, path } = logWith(numbered(2000));
      const [plain, packed] = [`${path}.1`, `${path}.1.gz`];
      const copyAndTruncate = () => (copy(path, plain), fs.truncateSync(path));
      const pack = () => (
        fs.writeFileSync(packed, gzipSync(fs.readFileSync(plain))),
        fs.unlinkSync(plain)
      );
      const reader = follow(dir, { match, from: 'start' });
      await reader.all();
      fs.appendFileSync(path, numbered(10, 2000));
      if (kind !== 'copy') {
        copyAndTruncate();
        await reader.all();
      }
      const [name, finish] = kind === 'copy' ? [plain, copyAndTruncate] : [packed, pack];
      fs.writeFileSync(name, '');
      await interruptAt(moment, name, finish, reader.all);
      const text = (await reader.all()) + (await follow(dir, { match, from: reader.stop() }).all());
      expect([moment, text.length, reader.errors]).toEqual([moment, numbered(2010).length, []]);
    }
  },
);

it('reads a compressed file that was still empty when it appeared', async () => {
  const { dir, at } = logWith('');
  const reader = follow(dir, { match });
  fs.writeFileSync(at('other.log.gz'), '');
  await reader.all();
  fs.writeFileSync(at('other.log.gz'), gzipSync('late\n'));
  expect(await reader.all()).toBe('late\n');
});
