import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { compileGlob } from '../src/cli/glob.js';
import { parsePathList } from '../src/cli/path-list.js';
import { bytes, command, tree, utf8 } from './support.js';

const PATHS = ['docs/caf\u00e9.txt', '\u65e5\u672c\u8a9e', 'a b '];
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('a list', () => {
  test.each([
    ['LF', utf8(`${PATHS.join('\n')}\n`)],
    ['CRLF, a mark and blank lines', utf8(`\ufeff${PATHS.join('\r\n\r\n')}`)],
    ['CR', utf8(PATHS.join('\r'))],
    ['a mark on each part', utf8(PATHS.map((path) => `\ufeff${path}\n`).join(''))],
    ['zero bytes', utf8(`${PATHS.join('\0')}\0`)],
    ['UTF-16LE', utf16(`\ufeff${PATHS.join('\r\n')}`)],
    ['UTF-16BE', utf16(`\ufeff${PATHS.join('\r\n')}`).swap16()],
    ['unmarked UTF-16LE', utf16(`${PATHS.join('\r\n')}\r\n`)],
    ['unmarked UTF-16BE', utf16(PATHS.join('\n')).swap16()],
    ['zero bytes in UTF-16', utf16(`\ufeff${PATHS.join('\0')}\0\r\n`)],
    ['backslashes', utf16(`\ufeff${PATHS.join('\r\n').replace('/', '\\')}\r\n`)],
  ])('is read with %s', (_name, input) => expect(parsePathList(input)).toEqual(PATHS));

  test.each([
    ['a\0b\0c\0d\0A\0', ['a', 'b', 'c', 'd', 'A']],
    ['"a\\n"\0b\nc\r\0', ['"a\\n"', 'b\nc\r']],
    ['"\\"\\t\\\\\\351"', ['"\t\\\udce9']],
    ['caf\\303\\251\na\\nb', ['caf\u00e9', 'a\nb']],
    ['src\\new\ntrips\\2024', ['src/new', 'trips/2024']],
    ['one\0three\0two\0\n', ['one', 'three', 'two']],
    ['one\0four\0\n', ['one', 'four']],
    ['./a\\x', ['./a\\x']],
  ])('%j holds %j', (input, paths) => expect(parsePathList(utf8(input))).toEqual(paths));

  test.each([
    [utf8('-rw-r--r-- me/us 0 2026-01-01 00:00 a\n'), /long listing/],
    [utf8('100644 e69de29bb2d1d6434b8b29ae775ad8c2e48c5391 0\ta\0'), /long listing/],
    [utf8('\r\nMode      LastWriteTime   Length Name\r\n'), /long listing/],
    [Buffer.concat([utf8('a'), Buffer.alloc(511)]), /binary data/],
    [bytes('fffe0000 61000000'), /UTF-32/],
    [bytes('fffe 6100 62'), /ends inside a character/],
  ])('is refused if it is not one (%#)', (input, message) => {
    expect(() => parsePathList(input)).toThrow(message);
  });
});

describe('collisions -', () => {
  test
    .runIf(process.platform === 'linux')
    .each([
      'git init -q . && git add . && git ls-files',
      'find . -print0',
      'tar -cf - . | LC_ALL=C tar -tf -',
    ])('reads the output of %s', async (script) => {
    const names = ['Docs/caf\u00e9\t"\\', 'docs/cafe\u0301\t"\\', 'docs/two\nlines'];
    const env = { PATH: process.env.PATH };
    const list = execFileSync('sh', ['-c', script], { cwd: tree(...names), env });
    const { code, stdout, stderr } = await command(['collisions', '--json', '-'], list);
    expect([code, stderr]).toEqual([1, '']);
    expect(JSON.parse(stdout.replaceAll('"./', '"')).map(({ paths }) => paths)).toEqual([
      ['Docs', 'docs'],
      [names[1], names[0]],
    ]);
  });

  test('reports no success for what is not a list, and warns of an empty one', async () => {
    expect(await command(['collisions', '--json', '-'], 'a\0\0\0')).toMatchObject({
      code: 2,
      stdout: '',
    });
    expect(await command(['collisions', '-'], '')).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/warning: the list is empty/),
    });
  });

  test('reports a name that is not UTF-8, unless it is excluded', async () => {
    const list = Buffer.from('/a/caf\xe9\n/b/caf\xe9\n', 'latin1');
    expect(await command(['collisions', '--exclude', '/b', '-'], list)).toEqual({
      code: 1,
      stdout: '',
      stderr: 'u8textprep: /a/caf\\xE9: the name is not UTF-8\n',
    });
  });
});

test.each([
  ['*.o', ['a.o', 'x/.o', 'x/\n.o'], ['a.ob', 'axo']],
  ['build/', ['build/', 'x/build/'], ['build']],
  ['/a', ['a'], ['x/a']],
  ['./a/*', ['a/b'], ['a/', 'a/b/c', 'x/a/b']],
  ['a/**', ['a/b', 'a/b/c'], ['a/']],
  ['**/a/**/b', ['a/b', 'x/a/y/z/b'], ['xa/b', 'a/xb']],
  ['?[a-c][!x]', ['\u{1f600}by'], ['by', '.bx', '.dy']],
  ['*.{c,h}', ['a.c', 'a.h'], ['a.c,h']],
  ['\\*(a+)[', ['*(a+)['], ['x(a+)[', '*aa[']],
])('the glob %s matches %j and not %j', (glob, matching, others) => {
  const matches = (path: string) => {
    const relative = path.replace(/\/$/, '');
    const name = relative.split('/').at(-1)!;
    return compileGlob(glob)({ name, path, relative, isDirectory: path.endsWith('/') });
  };
  expect([...matching, ...others].filter(matches)).toEqual(matching);
});
