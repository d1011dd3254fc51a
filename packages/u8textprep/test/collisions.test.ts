import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../../../tools/testing/helpers.js';
import { command, tree } from './support.js';

const collisions = (root: string, ...options: string[]) =>
  command(['collisions', ...options, '.'], '', root);

// Other systems' file systems cannot hold the names that these tests need.
describe.runIf(process.platform === 'linux')('collisions', () => {
  test('lists each group of names with how they differ', async () => {
    const root = tree(
      'Docs/x',
      'docs/caf\u00e9.txt',
      'docs/cafe\u0301.txt',
      'z/\u00c5',
      'z/a\u030a',
    );
    expect(await collisions(root)).toEqual({
      code: 1,
      stderr: '',
      stdout: [
        '2 names differ only in case:',
        '  ./Docs  [U+0044]',
        '  ./docs  [U+0064]',
        '2 names differ only in normalization:',
        '  ./docs/cafe\u0301.txt  [U+0065 U+0301]',
        '  ./docs/caf\u00e9.txt  [U+00E9]',
        '2 names differ only in case and normalization:',
        '  ./z/a\u030a  [U+0061 U+030A]',
        '  ./z/\u00c5  [U+00C5]',
        '',
      ].join('\n'),
    });
  });

  test('names the files that merging directories would overwrite', async () => {
    const root = tree('Pkg/a', 'Pkg/sub/x', 'Pkg/sub/y', 'pkg/b', 'pkg/sub/X', 'pkg/sub/y');
    expect((await collisions(root)).stdout.split('\n')).toEqual([
      '2 names differ only in case:',
      '  ./Pkg  [U+0050]',
      '  ./pkg  [U+0070]',
      '2 names would overwrite each other when their directories merge:',
      '  ./pkg/sub/X  [U+0058]',
      '  ./Pkg/sub/x  [U+0078]',
      '2 names would overwrite each other when their directories merge:',
      '  ./Pkg/sub/y',
      '  ./pkg/sub/y',
      '',
    ]);
  });

  test('--json writes one array, which is safe to print, even if it is empty', async () => {
    const { code, stdout } = await collisions(tree('D/\u202e\u009b', 'd/\u202e\u009b'), '--json');
    expect([code, stdout]).toEqual([1, expect.stringMatching(/^[ -~]+\n$/)]);
    expect(JSON.parse(stdout)).toEqual([
      { paths: ['./D', './d'], cause: 'case', effect: 'merge' },
      { paths: ['./D/\u202e\u009b', './d/\u202e\u009b'], cause: 'case', effect: 'overwrite' },
    ]);
    expect(await collisions(tree('a'), '--json')).toEqual({ code: 0, stdout: '[]\n', stderr: '' });
  });

  test('--exclude leaves out whole directories, and single names', async () => {
    const root = tree('x/node_modules/a', 'x/node_modules/A', 'b.o', 'B.o');
    const result = await collisions(root, '--exclude', 'node_modules', '--exclude', '*.o');
    expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  test('compares only within a directory, and follows no links', async () => {
    const root = tree('a/readme', 'b/README');
    symlinkSync(tree('x', 'X'), join(root, 'elsewhere'));
    symlinkSync('.', join(root, 'loop'));
    expect(await collisions(root)).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  test.each([
    [['a', 'A'], ['--keep-case'], 0],
    [['a', 'A'], ['--form', 'NFC'], 1],
    [['\u00e9', 'e\u0301'], ['--form', 'none'], 0],
    [['\ufb01', 'fi'], ['--form', 'nfkc', '--lower'], 1],
    [['\u10d0', '\u1c90'], [], 1],
    [['Stra\u00dfe', 'Strasse'], [], 0],
    [['Stra\u00dfe', 'Strasse'], ['--fold'], 1],
    [['Stra\u00dfe', 'Strasse'], ['--for', 'macOS'], 1],
    [['a', 'a.'], ['--for', 'windows'], 1],
    [['\u10d0', '\u1c90'], ['--for', 'zfs'], 0],
    [['\u10d0', '\u1c90'], ['--unicode', '5.0.0'], 0],
  ])('judges %j with %j', async (names, options, code) => {
    expect(await collisions(tree(...names), ...options)).toMatchObject({ code, stderr: '' });
  });

  test('reports a name that is not UTF-8, and walks on into it', async () => {
    const root = tempDir();
    const path = (rest: string) => Buffer.from(`${root}/caf\xe9${rest}`, 'latin1');
    const stderr = 'u8textprep: ./caf\\xE9: the name is not UTF-8\n';
    mkdirSync(path(''));
    expect(await collisions(root)).toEqual({ code: 1, stdout: '', stderr });
    expect(await collisions(root, '--keep-invalid')).toEqual({ code: 0, stdout: '', stderr });
    for (const name of ['/a', '/A']) writeFileSync(path(name), '');
    expect((await collisions(root)).stdout).toContain('./caf\\xE9/A  [U+0041]');
  });

  test('escapes what could drive a terminal', async () => {
    const { stdout } = await collisions(tree('\x1b\n\u202ea', '\x1b\n\u202eA'));
    expect(stdout).toContain('  ./\\u{1B}\\u{A}\\u{202E}a  [U+0061]\n');
  });

  test('fails for a directory that it cannot read', async () => {
    expect(await command(['collisions', 'file'], '', tree('file'))).toEqual({
      code: 2,
      stdout: '',
      stderr: 'u8textprep: file: not a directory\n',
    });
  });
});
