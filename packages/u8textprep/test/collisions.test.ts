import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../../../tools/testing/helpers.js';
import { command } from './support.js';

function tree(...paths: string[]) {
  const root = tempDir();
  for (const path of paths) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), '');
  }
  return root;
}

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
