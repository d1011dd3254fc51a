import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ENTRY_COUNT } from '../../packages/u8textprep/src/engine/entry.js';
import { Table } from '../../packages/u8textprep/src/unicode/table.js';
import { dataPath } from '../../packages/u8textprep/test/support.js';
import { tempDir, workspaceRoot } from '../testing/helpers.js';
import { pack, renderModule } from './render.js';
import { readUcd } from './ucd.js';

const committed = (path: string) =>
  readFileSync(join(workspaceRoot, 'packages/u8textprep', path), 'utf8');

test.for(['3.2.0', '5.0.0', '17.0.0'])(
  'regenerates the committed tables of %s',
  (version, context) => {
    const ucd = readUcd(dataPath(context, 'ucd', version));
    const source = renderModule(ucd, committed('LICENSE'));
    expect(source === committed(`src/unicode/tables/unicode-${version}.ts`)).toBe(true);
    // The package takes every character from here up to need no look-up.
    const listed = Object.values(ucd.tables).flatMap((table) => [...table.keys()]);
    expect(Math.max(...listed)).toBeLessThan(ENTRY_COUNT);
  },
);

test('the package reads back any table that the generator packs', () => {
  const point = fc.oneof(fc.nat(0x300), fc.nat(0x10ffff));
  fc.assert(
    fc.property(fc.array(fc.tuple(point, fc.array(point))), point, (records, other) => {
      const original = new Map(records);
      const table = new Table(pack(original));
      for (const key of [other, ...original.keys()])
        expect(table.get(key)).toEqual(original.get(key));
    }),
  );
});

test('refuses files that are not what their names say', () => {
  const directory = tempDir();
  writeFileSync(join(directory, 'UnicodeData.txt'), '0041;LATIN CAP');
  writeFileSync(join(directory, 'CompositionExclusions.txt'), '');
  expect(() => readUcd(directory)).toThrow(/names no version/);
  writeFileSync(join(directory, 'CompositionExclusions.txt'), '# CompositionExclusions-9.0.0.txt');
  expect(() => readUcd(directory)).toThrow(/bad line: 0041;LATIN CAP/);
  writeFileSync(join(directory, 'UnicodeData.txt'), '');
  writeFileSync(join(directory, 'CaseFolding.txt'), '# CaseFolding-8.0.0.txt');
  expect(() => readUcd(directory)).toThrow(/not that of version 9.0.0/);
});
