import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startNode, until } from '../../../tools/testing/helpers.js';
import { BIN, bytes, command, directoryWith, hex, utf8 } from './support.js';

/** Runs a script in which "$@" is the command. */
const shell = (script: string, cwd: string) =>
  spawnSync('bash', ['-c', script, 'bash', process.execPath, BIN], {
    cwd,
    encoding: 'utf8',
    timeout: 50_000,
  });

test('converts standard input, keeping line ends and a byte-order mark', async () => {
  expect(await command(['--form', 'nFc', '--upper'], '\ufeffe\u0301\r\nb\rc\0\n')).toEqual({
    code: 0,
    stdout: '\ufeff\u00c9\r\nB\rC\0\n',
    stderr: '',
  });
});

test('uses the Unicode version asked for', async () => {
  expect((await command(['--upper', '--unicode', '5.0.0'], '\u10d0')).stdout).toBe('\u10d0');
  expect((await command(['--upper', '--unicode=LATEST'], '\u10d0')).stdout).toBe('\u1c90');
});

test('takes files in order, and goes on after one that cannot be read', async () => {
  const directory = directoryWith({ collisions: 'A', b: 'C' });
  const args = ['--lower', '--', 'collisions', '-', 'no\x1bne', '.', 'b', '-'];
  expect(await command(args, 'B', directory)).toEqual({
    code: 2,
    stdout: 'abc',
    stderr:
      'u8textprep: no\\u{1B}ne: no such file or directory\n' +
      'u8textprep: .: illegal operation on a directory\n',
  });
});

test('names the file, line and byte offset of a bad byte, after writing what precedes it', async () => {
  const good = 'caf\u00e9\n'.repeat(30_000);
  const directory = directoryWith({ log: Buffer.concat([utf8(good), bytes('61 ff 62')]) });
  const { code, stdout, stderr } = await command(['--form', 'nfc', 'log'], '', directory);
  expect([code, stdout === `${good}a`]).toEqual([1, true]);
  expect(stderr).toMatch(
    /^u8textprep: log:30001: invalid UTF-8 at byte offset 180001; --keep-invalid/,
  );
});

const FRENCH = 'Le caf\u00e9 est ferm\u00e9\n';
test.each([
  ['UTF-16 with a mark', Buffer.from(`\ufeff${FRENCH}`, 'utf16le'), /looks like UTF-16;/],
  ['UTF-16LE', Buffer.from(FRENCH, 'utf16le'), /looks like UTF-16LE/],
  ['UTF-16BE', Buffer.from(FRENCH, 'utf16le').swap16(), /looks like UTF-16BE/],
  ['UTF-32', bytes('fffe0000 61000000'), /looks like UTF-32/],
  ['Latin-1', Buffer.from(FRENCH, 'latin1'), /:1: .* offset 6; .*legacy code page/],
  ['Latin-1 at the very end', Buffer.from('caf\u00e9\n', 'latin1'), /legacy code page/],
  ['Shift JIS', bytes('93fa 967b 8cea 0a'), /legacy code page/],
  ['UTF-8 cut short', utf8('\u65e5\u672c\u8a9e').subarray(0, 8), /incomplete character; --keep/],
])('recognises %s', async (_name, input, message) => {
  expect(await command([], input)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});

test('warns of UTF-16 that happens to be valid UTF-8', async () => {
  const { code, stderr } = await command(['--upper'], Buffer.from('plain text', 'utf16le'));
  expect([code, stderr]).toEqual([0, expect.stringMatching(/warning: .*looks like UTF-16LE/)]);
});

test('--keep-invalid copies bad bytes', () => {
  const input = bytes('61 ff 62 c3');
  const { status, stdout } = spawnSync(process.execPath, [BIN, '--upper', '--keep-invalid'], {
    input,
  });
  expect([status, hex(stdout)]).toEqual([0, '41ff42c3']);
});

test('--check writes no text and names the first line that would change in each file', async () => {
  const directory = directoryWith({
    good: 'caf\u00e9\n',
    late: `${'line\n'.repeat(40_000)}e\u0301\ne\u0301\n`,
    last: 'a\ne\u0301',
  });
  const check = (...files: string[]) => command(['--check', '--form=nfc', ...files], '', directory);
  expect(await check('good')).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(await check('late', 'last', 'good')).toEqual({
    code: 1,
    stdout: '',
    stderr: 'u8textprep: late:40001: not in NFC\nu8textprep: last:2: not in NFC\n',
  });
});

test('--fold folds case, and --check knows it', async () => {
  expect((await command(['--fold'], 'Stra\u00dfe')).stdout).toBe('strasse');
  expect((await command(['--fold', '--check'], 'a\n\u00df')).stderr).toMatch(
    /:2: not in folded case/,
  );
});

test.each([
  ['a\0b\0cafe\u0301.txt\0d\0', '3: not in NFC at byte offset 7, in the record "cafe\u0301.txt"'],
  ['e\u0301\x1b\0b\0', '1: not in NFC at byte offset 0, in the record "e\u0301\\u{1B}"'],
  [
    `${'\0'.repeat(65_530)}cafe\u0301 au lait`,
    '65531: not in NFC at byte offset 65533, in the record "cafe\u0301 au lait"',
  ],
  ['a\rb\r\u0438\u0306\r', '1: not in NFC at byte offset 4'],
  ['a\0\nb\ne\u0301\n', '3: not in NFC'],
])(
  '--check places a change in records, and in text without line feeds (%#)',
  async (list, place) => {
    expect(await command(['--check', '--form=nfc', 'list'], '', directoryWith({ list }))).toEqual({
      code: 1,
      stdout: '',
      stderr: `u8textprep: list:${place}\n`,
    });
  },
);

test('names the record of a bad byte', async () => {
  const { stderr } = await command(['--check'], Buffer.from('one\0two\0caf\xe9\0', 'latin1'));
  expect(stderr).toMatch(/:3: invalid UTF-8 at byte offset 11;/);
});

test.runIf(process.platform === 'linux').each([
  ['"$@" a b > b', 'one\n'],
  ['"$@" b > b', ''],
  ['"$@" < b >> b', 'two\n'],
  ['ln b link; "$@" link >> b', 'two\n'],
  ['"$@" collisions - < b >> b', 'two\n'],
  ['set -o pipefail; "$@" /dev/stdout | cat', 'two\n'],
])('does not read its own output: %s', (script, left) => {
  const cwd = directoryWith({ a: 'one\n', b: 'two\n' });
  const { status, stderr } = shell(`ulimit -f 100; ${script}`, cwd);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/the input is also the output/)]);
  expect(readFileSync(join(cwd, 'b'), 'utf8')).toBe(left);
});

test
  .runIf(process.platform === 'linux')
  .each(['"$@" --check < .', '"$@" collisions - < .', '"$@" --check 0> a', '"$@" --check <&-'])(
  'fails when standard input cannot be read: %s',
  (script) => {
    const { status, stderr } = shell(script, directoryWith({}));
    expect([status, stderr]).toEqual([
      2,
      expect.stringMatching(/^u8textprep: \(standard input\): /),
    ]);
  },
);

test.runIf(process.platform === 'linux')('takes /dev/null for an empty input', () => {
  expect(shell('"$@" --check < /dev/null > /dev/null', directoryWith({}))).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('refuses a sequence above the limit', async () => {
  const { code, stderr } = await command(['--form', 'nfd'], `\na${'\u0301'.repeat(40_000)}`);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/:2: .*offset 1 .*65536 bytes/)]);
});

test('answers line by line, and leaves quietly when its reader does', async () => {
  const { child, output, exited } = startNode([BIN, '--form', 'nfc']);
  child.stdin.write('e\u0301\n');
  await until(() => output.stdout === '\u00e9\n');
  child.stdout.destroy();
  await until(() => child.stdout.closed);
  child.stdin.write('more\n');
  expect(await exited).toMatchObject({ code: 0, stderr: '' });
});

test.runIf(existsSync('/dev/full'))('fails when the output cannot be written', () => {
  const full = openSync('/dev/full', 'w');
  const result = spawnSync(process.execPath, [BIN], { input: 'a', stdio: ['pipe', full, 'pipe'] });
  closeSync(full);
  expect([result.status, String(result.stderr)]).toEqual([2, expect.stringMatching(/no space/)]);
});

test.each([
  [['--form', 'nfx'], /--form must be one of NFC, NFD, NFKC, NFKD, none; got 'nfx'/],
  [['--unicode', '6'], /--unicode must be one of 3.2.0/],
  [['--upper', '--lower'], /--upper and --lower exclude each other/],
  [['--from', 'nfc'], /Unknown option '--from'/],
  [['--json'], /--json is only for collisions/],
  [['collisions', '--for', 'ext4', '.'], /--for must be one of macos, windows, zfs; got 'ext4'/],
  [['collisions', '--for', 'zfs', '--lower', '.'], /--for and --lower exclude each other/],
  [['collisions', '--exclude', '{a', '.'], /--exclude '{a' has an unclosed brace/],
  [['collisions'], /takes one directory/],
  [['collisions', '--check', '.'], /leave out --check/],
])('explains the mistake in %j', async (args, message) => {
  expect(await command(args)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('has --help and --version', async () => {
  expect(await command(['-h'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Usage/) });
  expect((await command(['--version'])).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
});
