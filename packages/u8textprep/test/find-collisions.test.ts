import { textprep } from '@ports/u8textprep';
import { findCollisions } from '@ports/u8textprep/collisions';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { bytes, utf8 } from './support.js';

const SYSTEMS = [undefined, 'macos', 'windows', 'zfs'] as const;

test.each([
  ['a', 'A', [undefined, 'macos', 'windows', 'zfs'], 'case'],
  ['\u00e9', 'e\u0301', [undefined, 'macos', 'zfs'], 'normalization'],
  ['\u00c9', 'e\u0301', [undefined, 'macos', 'zfs'], 'case and normalization'],
  ['Stra\u00dfe', 'Strasse', ['macos'], 'case'],
  ['gro\u00df', 'GRO\u1e9e', ['macos'], 'case'],
  ['o\ufb03ce', 'office', ['macos'], 'case'],
  ['\u1fb3\u0301', '\u03ac\u03b9', ['macos'], 'case and normalization'],
  ['\u0131', 'i', [undefined, 'windows', 'zfs'], 'case'],
  ['\u10d0', '\u1c90', [undefined, 'macos', 'windows'], 'case'],
  ['\u{10400}', '\u{10428}', [undefined, 'macos', 'zfs'], 'case'],
  ['a. .', 'a', ['windows'], 'trailing dots or spaces'],
  ['a ', 'A', ['windows'], 'case and trailing dots or spaces'],
  ['\u2460', '1', [], ''],
  ['..', '...', [], ''],
  ['/a', 'A', [], ''],
])('%j and %j are one name for %j', (a, b, systems, cause) => {
  for (const system of SYSTEMS) {
    const expected = { paths: [a, b].sort(), cause, effect: 'overwrite' };
    expect(findCollisions([a, b], { for: system }), system).toEqual(
      systems.includes(system) ? [expected] : [],
    );
  }
});

test('counts parent directories, and names what their merging overwrites', () => {
  expect(findCollisions(new Set(['./Pkg/lib/a', './Pkg/lib/b', 'pkg/lib/a', 'X', 'x/']))).toEqual([
    { paths: ['./Pkg', 'pkg'], cause: 'case', effect: 'merge' },
    { paths: ['X', 'x'], cause: 'case', effect: 'overwrite' },
    { paths: ['./Pkg/lib/a', 'pkg/lib/a'], cause: 'case', effect: 'overwrite' },
  ]);
});

test('takes a path that is listed twice, in any spelling, for one', () => {
  expect(findCollisions(['a/b', './a//b', utf8('a/./b'), 'a', 'a/', '', '.'])).toEqual([]);
});

test('gives bytes for bytes, and compares bad bytes as they are', () => {
  const [{ paths }, ...others] = findCollisions(
    ['61 e9', '41 e9', '61 c9', '61 efbfbd'].map(bytes),
  );
  expect([paths, others]).toStrictEqual([
    [Uint8Array.of(0x41, 0xe9), Uint8Array.of(0x61, 0xe9)],
    [],
  ]);
});

test('reports exactly the files that share a key with another', () => {
  const name = fc.constantFrom('ss', 'SS', '\u00df', '\u00e9', 'E\u0301', 'x');
  const path = fc
    .tuple(fc.array(name, { maxLength: 3 }), name)
    .map(([up, last]) => [...up, `${last}.f`].join('/'));
  const keyOf = (text: string) => textprep(text, { case: 'fold', form: 'NFD' });
  fc.assert(
    fc.property(fc.uniqueArray(path, { maxLength: 30, size: 'max' }), (paths) => {
      const expected = [...new Set(paths.map(keyOf))]
        .map((key) => paths.filter((each) => keyOf(each) === key).sort())
        .filter((group) => group.length > 1);
      const found = findCollisions(paths, { for: 'macos' }).filter(
        ({ effect }) => effect === 'overwrite',
      );
      expect(found.map((group) => group.paths.sort()).sort()).toEqual(expected.sort());
    }),
    { numRuns: 300 },
  );
});

test('walks a path of any depth', () => {
  const deep = 'd/'.repeat(50_000);
  expect(findCollisions([`${deep}a`, `${deep}A`])).toHaveLength(1);
});

test.each([
  ['a/b', undefined, /paths must be an array or other iterable of paths; got "a\/b"/],
  [utf8('a'), undefined, /paths must be an array/],
  [undefined, undefined, /paths must be an array/],
  [['a', 7], undefined, /each of the paths must be a string or a Uint8Array; got 7/],
  [[], 'macos', /options must be an object/],
  [[], { fro: 'zfs' }, /an option must be for; got "fro"/],
  [[], { for: 'ext4' }, /options.for must be one of macos, windows, zfs; got "ext4"/],
])('names a bad argument (%#)', (paths, options, message) => {
  expect(() => findCollisions(paths, options)).toThrow(coded('EINVAL', message));
});
