import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { escapeJson, escapeText } from '../src/escape.js';
import { parseCount, parseDuration } from '../src/values.js';
import { run } from './run.js';

describe('durations', () => {
  it.each([
    ['500ms', 500],
    ['1.5s', 1500],
    ['2 min', 120_000],
    ['1S', 1000],
    [' .5 Seconds ', 500],
    ['1h 30m', 5_400_000],
    ['0s', 0],
  ])('reads %j', (text, milliseconds) => expect(parseDuration(text)).toBe(milliseconds));

  it.each(['', 's', '-1s', '1,5s', '1e3ms', '1s5', '1 fortnight', '1.2.3s'])(
    'refuses %j with an example',
    (text) => expect(() => parseDuration(text)).toThrow(/such as 500ms/),
  );

  it('refuses one that no clock can count', () => {
    expect(() => parseDuration(`${'9'.repeat(400)}d`)).toThrow(/too long/);
  });
});

it.each(['0', '-1', '1.5', '', '1e3', 'many', '9'.repeat(20)])('refuses the count %j', (text) => {
  expect(() => parseCount(text)).toThrow(/whole number/);
});

it('leaves no control character in text, and changes no JSON value', () => {
  const unit = fc
    .oneof(fc.nat(0xa0), fc.integer({ min: 0x2028, max: 0x202e }))
    .map((code) => String.fromCharCode(code));
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const json = escapeJson(JSON.stringify(text));
      expect(escapeText(text) + json).toMatch(/^[ -~\xa0]*$/);
      expect(JSON.parse(json)).toBe(text);
    }),
  );
});

describe('the command line', () => {
  it('prints its help and its version', async () => {
    const { version } = JSON.parse(
      readFileSync(new URL('../package.json', import.meta.url), 'utf8'),
    );
    expect(await run(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
    expect(await run(['--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/watch.*tail.*send.*alert.*stat/s),
    });
    expect(await run([])).toMatchObject({ code: 2, stderr: expect.stringContaining('Usage') });
  });

  it.each([
    [['watch', '--timer', '5'], /5s or 5ms/],
    [['watch', '--timer', '0s'], /above zero/],
    [['watch', '--for', 'a\nb\x1b'], /a\\nb\\x1b/],
    [['watch', '--jsn'], /Did you mean --json/],
    [['watch', ''], /empty/],
    [['watch', '--fd', '99'], /descriptor 99 is not open/],
    [['tail', '--follow=inode', 'file'], /--follow=name/],
    [['tail', '--pid', 'me', 'file'], /process's number/],
    [['tail', '-n', 'ten', 'file'], /number of lines/],
    [['tail', '--state', 'state', '-'], /cannot resume '-'/],
    [['alert', 'name', '--events', '0'], /would clear/],
    [['stat', '../escape'], /name/],
  ])('refuses %j in one line, with exit code 2', async (args, message) => {
    const { code, stdout, stderr } = await run(args);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(/^ports: .*\n$/);
    expect(stderr).toMatch(message);
  });
});
