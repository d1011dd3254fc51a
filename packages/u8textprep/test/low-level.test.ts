import { runInNewContext } from 'node:vm';
import * as u8 from '@ports/u8textprep';
import { describe, expect, test } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { bytes, hex, LATEST, prepare, utf8 } from './support.js';

const { u8Strcmp, u8TextprepStr, u8Validate } = u8;
const { U8_TEXTPREP_NFC: NFC, U8_TEXTPREP_NFD: NFD, U8_TEXTPREP_TOUPPER: UPPER } = u8;
const { U8_TEXTPREP_IGNORE_INVALID: KEEP, U8_TEXTPREP_IGNORE_NULL: NULLS } = u8;
const A = utf8('a');

test('exports the illumos constants with their values, and nothing by accident', () => {
  expect({ ...u8 }).toEqual({
    U8_STRCMP_CS: 0x1,
    U8_STRCMP_CI_UPPER: 0x2,
    U8_STRCMP_CI_LOWER: 0x4,
    U8_STRCMP_NFD: 0x10,
    U8_STRCMP_NFKD: 0x20,
    U8_STRCMP_NFC: 0x50,
    U8_STRCMP_NFKC: 0x60,
    U8_TEXTPREP_TOUPPER: 0x2,
    U8_TEXTPREP_TOLOWER: 0x4,
    U8_TEXTPREP_NFD: 0x10,
    U8_TEXTPREP_NFKD: 0x20,
    U8_TEXTPREP_NFC: 0x50,
    U8_TEXTPREP_NFKC: 0x60,
    U8_TEXTPREP_IGNORE_NULL: 0x10000,
    U8_TEXTPREP_IGNORE_INVALID: 0x20000,
    U8_TEXTPREP_NOWAIT: 0x40000,
    U8_VALIDATE_ENTIRE: 0x100000,
    U8_VALIDATE_CHECK_ADDITIONAL: 0x200000,
    U8_VALIDATE_UCS2_RANGE: 0x400000,
    U8_UNICODE_320: 0,
    U8_UNICODE_500: 1,
    U8_UNICODE_1700: 2,
    U8_UNICODE_LATEST: 2,
    textprep: expect.any(Function),
    u8Strcmp,
    u8TextprepStr,
    u8Validate,
  });
});

describe('u8TextprepStr', () => {
  test('checks the version, then the flag, then the input, then the output', () => {
    const nothing = { read: 0, written: 0, invalid: 0 };
    for (const version of [3, -1, 0.5, NaN]) {
      expect(u8TextprepStr(null, null, 0x6, version)).toEqual({ ...nothing, error: 'ERANGE' });
    }
    for (const flag of [0x6, 0x30, 0x40, 0x70]) {
      expect(u8TextprepStr(null, null, flag, LATEST)).toEqual({ ...nothing, error: 'EBADF' });
    }
    expect(u8TextprepStr(null, null, 0, LATEST)).toStrictEqual(nothing);
    expect(u8TextprepStr(bytes(''), null, 0, LATEST)).toStrictEqual(nothing);
    expect(u8TextprepStr(A, null, 0, LATEST)).toEqual({ ...nothing, error: 'E2BIG' });
  });

  test.each([
    ['an exact fit', 'c3a9', NFD, 3, { read: 2, output: '65cc81' }],
    ['one byte short', '61 c3a9', NFD, 3, { read: 1, output: '61', error: 'E2BIG' }],
    [
      'a letter whose mark does not fit',
      '61 65cc81',
      NFD,
      3,
      { read: 1, output: '61', error: 'E2BIG' },
    ],
    ['a sequence that fits only once composed', '65cc81', NFC, 2, { read: 3, output: 'c3a9' }],
    [
      'a mark as its own unit without a form',
      '65cc81',
      UPPER,
      2,
      { read: 1, output: '45', error: 'E2BIG' },
    ],
    [
      'jamo of one syllable together',
      'e18480 e185a1',
      NFD,
      5,
      { read: 0, output: '', error: 'E2BIG' },
    ],
    ['an illegal byte', '61 ff 62', NFD, 9, { read: 1, output: '61', error: 'EILSEQ' }],
    [
      'an illegal byte before a full output',
      '61 ff',
      0,
      1,
      { read: 1, output: '61', error: 'EILSEQ' },
    ],
    ['a bad later byte', 'c3 41', UPPER, 9, { read: 0, output: '', error: 'EILSEQ' }],
    ['a surrogate', 'eda080', NFC, 9, { read: 0, output: '', error: 'EILSEQ' }],
    ['an incomplete end', '61 e282', NFC, 9, { read: 1, output: '61', error: 'EINVAL' }],
    ['a zero byte as the end', '61 00 62', UPPER, 9, { read: 1, output: '41' }],
    ['a zero byte as a character', '61 00 62', UPPER | NULLS, 9, { read: 3, output: '410042' }],
    [
      'kept bytes',
      'c080 61 e282',
      UPPER | NFD | KEEP,
      9,
      { read: 5, output: 'c08041e282', invalid: 3 },
    ],
    [
      'a letter after a bad first byte',
      'e2 61',
      UPPER | KEEP,
      9,
      { read: 2, output: 'e241', invalid: 1 },
    ],
    [
      'a kept byte as a barrier',
      '65 ff cc81',
      NFC | KEEP,
      9,
      { read: 4, output: '65ffcc81', invalid: 1 },
    ],
    ['a kept byte that does not fit', '61 ff', KEEP, 1, { read: 1, output: '61', error: 'E2BIG' }],
    [
      'unknown flag bits',
      '61',
      UPPER | u8.U8_TEXTPREP_NOWAIT | (1 << 31),
      9,
      { read: 1, output: '41' },
    ],
  ])('handles %s', (_name, input, flag, room, expected) => {
    expect(prepare(bytes(input), flag, room)).toStrictEqual({ invalid: 0, ...expected });
  });

  test('stops at a zero byte or a full output at any place in a long run of ASCII', () => {
    const text = Buffer.from(Array.from({ length: 400 }, (_, at) => 1 + (at % 127)));
    const upper = utf8(text.toString().toUpperCase());
    for (let at = 0; at < text.length; at++) {
      const done = { read: at, invalid: 0, output: hex(upper.subarray(0, at)) };
      expect(prepare(Buffer.from(text).fill(0, at, at + 1), UPPER | NFC)).toEqual(done);
      const copied = { ...done, output: hex(text.subarray(0, at)) };
      expect(prepare(Buffer.from(text).fill(0, at, at + 1), NFC)).toEqual(copied);
      expect(prepare(text, NFC | NULLS, at)).toEqual({ ...copied, error: 'E2BIG' });
      expect(prepare(text, UPPER | NFC, at)).toEqual({ ...done, error: 'E2BIG' });
    }
  });

  test.each([10, 1024, 100_000])('converts %i characters in place', (count) => {
    const memory = Buffer.alloc(count * 3);
    const input = memory.subarray(0, memory.write('\u00e9'.repeat(count)));
    expect(u8TextprepStr(input, memory, NFD, LATEST).written).toBe(memory.length);
    expect(memory.toString() === 'e\u0301'.repeat(count)).toBe(true);
  });

  test('takes arrays from another realm and in shared memory', () => {
    const output = new Uint8Array(new SharedArrayBuffer(1));
    u8TextprepStr(runInNewContext('Uint8Array.of(0x61)'), output, UPPER, LATEST);
    expect(hex(output)).toBe('41');
  });
});

describe('u8Strcmp', () => {
  const compare = (a: string, b: string, flag: number, n = 0, version = LATEST) =>
    u8Strcmp(utf8(a), utf8(b), n, flag, version);

  test('compares whole prepared strings', () => {
    expect(compare('\u2162', 'III', u8.U8_STRCMP_NFKD)).toStrictEqual({ order: 0 });
    expect(compare('a\u0301', 'a\u4e2d', u8.U8_STRCMP_NFD)).toEqual({ order: -1 });
    expect(compare('_', 'a', u8.U8_STRCMP_CI_UPPER)).toEqual({ order: 1 });
    expect(compare('_', 'a', u8.U8_STRCMP_CI_LOWER)).toEqual({ order: -1 });
    expect(compare('a', 'ab', u8.U8_STRCMP_CS)).toEqual({ order: -1 });
  });

  test('ends each input at a zero byte or after n bytes', () => {
    expect(compare('a\0b', 'a\0c', 0)).toEqual({ order: 0 });
    expect(compare('ab', 'ac', 0, 1)).toEqual({ order: 0 });
    expect(compare('\u00e9', '\u00e8', 0, 1)).toEqual({ order: 0, error: 'EINVAL' });
  });

  test('ends a long input at a zero byte, however far in', () => {
    for (const length of [255, 256, 32_767, 32_768, 100_000]) {
      const start = 'a'.repeat(length);
      expect(compare(`${start}\0b`, `${start}\0c`, UPPER)).toEqual({ order: 0 });
      const cutShort = Buffer.concat([utf8(start), bytes('e2 00 41 41')]);
      expect(u8Strcmp(cutShort, utf8('b'), 0, 0, LATEST)).toEqual({ order: -1, error: 'EINVAL' });
    }
  });

  test('still gives an order after a bad version, flag or byte', () => {
    expect(compare('a', 'A', UPPER, 0, 99)).toEqual({ order: 0, error: 'ERANGE' });
    expect(compare('a', 'A', UPPER | u8.U8_STRCMP_CS, 0, 99)).toEqual({ order: 1, error: 'EBADF' });
    expect(u8Strcmp(A, bytes('62 ff'), 0, 0, LATEST)).toEqual({ order: -1, error: 'EILSEQ' });
  });

  test('reports the last fault before the deciding byte', () => {
    expect(u8Strcmp(bytes('ff c3'), bytes('ff c3'), 0, 0, LATEST).error).toBe('EINVAL');
    expect(u8Strcmp(bytes('ff 61 c3'), bytes('ff 62 c3'), 0, 0, LATEST).error).toBe('EILSEQ');
  });
});

describe('u8Validate', () => {
  const { U8_VALIDATE_ENTIRE: ENTIRE, U8_VALIDATE_CHECK_ADDITIONAL: LISTED } = u8;

  test.each([
    ['', ENTIRE, 0],
    ['e282ac ff', 0, 3],
    ['00 efbfbf f48fbfbf', ENTIRE, 8],
    ['61 80', ENTIRE, 'EILSEQ'],
    ['e08080', 0, 'EILSEQ'],
    ['f4908080', 0, 'EILSEQ'],
    ['e2 41', 0, 'EINVAL'],
    ['f5', 0, 'ERANGE'],
    ['f09f9880', u8.U8_VALIDATE_UCS2_RANGE, 'ERANGE'],
  ])('judges "%s" with flag %i: %s', (input, flag, verdict) => {
    const expected =
      typeof verdict === 'number' ? { length: verdict } : { length: -1, error: verdict };
    expect(u8Validate(bytes(input), flag)).toStrictEqual(expected);
  });

  test('refuses list entries of one or more whole characters, and only when asked', () => {
    const list = [utf8('..'), utf8('/'), bytes(''), bytes('c3')];
    expect(u8Validate(utf8('a..b'), ENTIRE | LISTED, list).error).toBe('EBADF');
    expect(u8Validate(utf8('a/'), ENTIRE | LISTED, list).error).toBe('EBADF');
    expect(u8Validate(utf8('a.\u00e9.'), ENTIRE | LISTED, list)).toEqual({ length: 5 });
    expect(u8Validate(utf8('a/'), LISTED, list)).toEqual({ length: 1 });
    expect(u8Validate(utf8('a/'), ENTIRE, list)).toEqual({ length: 2 });
    expect(u8Validate(utf8('a/'), ENTIRE | LISTED)).toEqual({ length: 2 });
  });
});

test.each([
  ['input', () => u8TextprepStr('a', A, 0, LATEST)],
  ['input', () => u8TextprepStr(new Uint16Array(1), A, 0, LATEST)],
  ['output', () => u8TextprepStr(A, undefined, 0, LATEST)],
  ['flag', () => u8TextprepStr(A, A, NaN, LATEST)],
  ['flag', () => u8TextprepStr(A, A, 2 ** 32, LATEST)],
  ['flag', () => u8TextprepStr(A, A, 1n, LATEST)],
  ['version', () => u8TextprepStr(A, A, 0, '5.0.0')],
  ['a', () => u8Strcmp(null, A, 0, 0, LATEST)],
  ['b', () => u8Strcmp(A, Object.create(null), 0, 0, LATEST)],
  ['n', () => u8Strcmp(A, A, -1, 0, LATEST)],
  ['version', () => u8Strcmp(A, A, 0, 0)],
  ['input', () => u8Validate([0x61], 0)],
  ['flag', () => u8Validate(A, Symbol())],
  ['list', () => u8Validate(A, u8.U8_VALIDATE_CHECK_ADDITIONAL, ['/'])],
])('names a wrong %s (%#)', (name, call) => {
  expect(call).toThrow(coded('EINVAL', new RegExp(`: ${name} must be`)));
});
