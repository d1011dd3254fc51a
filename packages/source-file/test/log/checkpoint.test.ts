import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded, tempDir } from '../../../../tools/testing/helpers.js';
import { checkpointOf, follow, logWith, numbered, pause } from './support.js';

const fixture = () =>
  JSON.parse(fs.readFileSync(new URL('checkpoint-1.json', import.meta.url), 'utf8'));

describe('a checkpoint of version 1, taken at line 2000 of app.log', () => {
  it('resumes in that log', async () => {
    const reader = follow(logWith(numbered(2003)).path, { from: fixture() });
    expect([await reader.all(), reader.errors]).toEqual([numbered(3, 2000), []]);
  });

  it('resumes after it has been rotated', async () => {
    const { path } = logWith('new\n');
    const from = fixture();
    fs.writeFileSync(`${path}.1`, numbered(2001));
    // The fixture was made at some time of some clock.
    const later = from.logs[0].files[0].modified / 1000 + 1;
    fs.utimesSync(`${path}.1`, later, later);
    expect(await follow(path, { from }).all()).toBe('2000\nnew\n');
  });

  it('may have its keys in any order', async () => {
    const reversed = (_, value) =>
      value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;
    const from = JSON.parse(JSON.stringify(fixture(), reversed));
    expect(await follow(logWith(numbered(2001)).path, { from }).all()).toBe('2000\n');
  });
});

it('covers the events that were taken, and not one that is queued or an unfinished line', async () => {
  const { path } = logWith('one\ntw');
  const reader = follow(path, { from: 'start', lines: true });
  const before = reader.log.checkpoint();
  await reader.all();
  const after = reader.log.checkpoint();
  fs.appendFileSync(path, 'o\n');
  expect(await follow(path, { from: before }).all()).toBe('one\ntwo\n');
  expect(await follow(path, { from: after }).all()).toBe('two\n');
  expect(JSON.parse(JSON.stringify(after))).toEqual(after);
});

it('holds nothing of what the log says', async () => {
  expect(JSON.stringify(await checkpointOf(logWith('password\n').path))).not.toMatch(/password/);
});

it('is not fooled by a new file with the old one’s inode number and length', async () => {
  const { path } = logWith('banner\nold\n');
  const from = await checkpointOf(path);
  pause();
  fs.writeFileSync(path, 'banner\nnew\n');
  expect(await follow(path, { from }).all()).toBe('banner\nnew\n');
});

it('goes on in logs that have been copied to another place', async () => {
  const { path, at } = logWith('one\n');
  fs.writeFileSync(at('web.log'), 'two\n');
  const from = await checkpointOf([path, at('web.log')]);
  for (const name of ['web.log', 'app.log']) fs.rmSync(at(name));
  const moved = ['web.log', 'app.log'].map((name) => join(tempDir(), name));
  fs.writeFileSync(moved[0], 'two\nthree\n');
  fs.writeFileSync(moved[1], 'one\nfour\n');
  expect(await follow(moved, { from }).all()).toBe('three\nfour\n');
});

describe('refusals', () => {
  it('says that a newer one needs a newer release, and leaves it alone', () => {
    const from = Object.freeze({ ...fixture(), version: 2 });
    expect(() => follow(logWith('').path, { from })).toThrow(coded('EPROTO', /version 2.*upgrade/));
  });

  it.each([[{}], [[]], [{ version: 1 }], [{ version: '1' }], [Buffer.from('{}')]])(
    'refuses %j',
    (from) => {
      expect(() => follow(logWith('').path, { from })).toThrow(coded('EPROTO', /damaged/));
    },
  );

  it('refuses one with any value changed or missing', () => {
    const { path } = logWith('');
    const placesIn = (value) =>
      Object.entries(value ?? {}).flatMap(([key, inner]) => [
        [value, key],
        ...(typeof inner === 'object' ? placesIn(inner) : []),
      ]);
    const property = fc.property(
      fc.nat(),
      fc.option(fc.jsonValue(), { nil: undefined }),
      (index, value) => {
        const from = fixture();
        const places = placesIn(from);
        const [holder, key] = places[index % places.length];
        fc.pre(JSON.stringify(holder[key]) !== JSON.stringify(value ?? null));
        holder[key] = value;
        expect(() => follow(path, { from })).toThrow(coded('EPROTO'));
      },
    );
    fc.assert(property);
  });
});
