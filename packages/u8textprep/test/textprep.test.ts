import { textprep, U8_UNICODE_500 } from '@ports/u8textprep';
import { describe, expect, test } from 'vitest';
import { coded, startScript } from '../../../tools/testing/helpers.js';
import { bytes, hex, points, utf8 } from './support.js';

test('gives a string for a string, and bytes of their own for bytes', () => {
  expect(textprep('caf\u00e9', { form: 'NFD', case: 'upper' })).toBe('CAFE\u0301');
  expect(textprep('')).toBe('');
  const input = utf8('abc');
  const [first, second] = [textprep(input), textprep(input, { case: 'upper' })];
  input.fill(0);
  expect([first, second]).toStrictEqual([Uint8Array.of(97, 98, 99), Uint8Array.of(65, 66, 67)]);
  expect(first.buffer.byteLength).toBe(3);
});

test('passes a byte-order mark and U+0000 through', () => {
  expect(textprep('\ufeffa\0b', { form: 'NFKC', case: 'upper' })).toBe('\ufeffA\0B');
});

test.each([1, 682, 683, 30_000])('makes room for %i characters that grow elevenfold', (count) => {
  const text = '\ufdfa'.repeat(count);
  expect(textprep(text, { form: 'NFKD' }) === text.normalize('NFKD')).toBe(true);
});

test('maps case one character to one, with no regard to context', () => {
  expect(textprep('\u00df\u0131\u017f\u01c5\u03c2', { case: 'upper' })).toBe(
    '\u00dfIS\u01c4\u03a3',
  );
  expect(textprep('\u0130A\u03a3', { case: 'lower' })).toBe('ia\u03c3');
  expect(textprep('\ufb01', { case: 'upper', form: 'NFKD' })).toBe('fi');
});

test('knows only what each version knew', () => {
  const inEach = (text: string, options) =>
    ['3.2.0', U8_UNICODE_500, 'latest'].map((unicode) => textprep(text, { ...options, unicode }));
  expect(inEach('\u03f2', { case: 'upper' })).toEqual(['\u03a3', '\u03f9', '\u03f9']);
  expect(inEach('\u10d0', { case: 'upper' })).toEqual(['\u10d0', '\u10d0', '\u1c90']);
  expect(inEach('\u1b05\u1b35', { form: 'NFC' })).toEqual(['\u1b05\u1b35', '\u1b06', '\u1b06']);
  expect(inEach('\u{2f868}', { form: 'nfd' })).toEqual(['\u{2136a}', '\u36fc', '\u36fc']);
  expect(inEach('\ua7f1', { form: 'NFKD' })).toEqual(['\ua7f1', '\ua7f1', 'S']);
});

test("never calls on the engine's own Unicode data", async () => {
  const { exited } = startScript(`
    String.prototype.normalize = globalThis.Intl = globalThis.Buffer = undefined;
    const { textprep } = await import('@ports/u8textprep');
    String.prototype.toUpperCase = String.prototype.toLowerCase = undefined;
    process.exitCode = textprep('e\\u0301', { form: 'NFC', case: 'upper' }) === '\\u00c9' ? 0 : 3;`);
  expect(await exited).toMatchObject({ code: 0, stderr: '' });
});

test.each([
  ['NFKC', 'FF76 FF9E', '30AC'],
  ['NFKC', '3131 314F', 'AC00'],
  ['NFD', '0F40 0F74 0F73', '0F40 0F71 0F72 0F74'],
  ['NFKC', 'FEF5 0656', '0644 0622 0656'],
  ['NFC', '0061 0323 0305 0302', '1EA1 0305 0302'],
  ['NFC', `0061 0302${' 0305'.repeat(29)}`, `00E2${' 0305'.repeat(29)}`],
] as const)('follows Unicode where the C library does not: %s of %s', (form, input, expected) => {
  expect(textprep(points(input), { form, unicode: '5.0.0' })).toBe(points(expected));
});

// Quadratic work on any of these would outlast the test's time limit many times over.
describe('a million', () => {
  test.each(['NFD', 'NFKC'] as const)(
    'marks in the worst order are sorted stably under %s',
    (form) => {
      const result = textprep(`x${'\u0301\u0300\u0316\u0317'.repeat(250_000)}`, { form });
      const sorted = `x${'\u0316\u0317'.repeat(250_000)}${'\u0301\u0300'.repeat(250_000)}`;
      expect(result === sorted).toBe(true);
    },
  );

  test('vowels that each could extend a syllable pass through', () => {
    const text = '\u1161'.repeat(1_000_000);
    expect(textprep(text, { form: 'NFD' }) === text).toBe(true);
  });

  test('signs that each compose with half of the one before are joined', () => {
    const doubles = '\u{16d68}'.repeat(1_000_000);
    expect(textprep(`\u{16d67}${doubles}`, { form: 'NFC' }) === `${doubles}\u{16d67}`).toBe(true);
  });
});

describe('invalid text', () => {
  test.each([
    [bytes('61 ff'), 'EILSEQ', /byte offset 1.*invalid: 'keep'/],
    [bytes('61 e282'), 'EINVAL', /ends inside the character at byte offset 1/],
    ['a\ud800b', 'EILSEQ', /lone surrogate at index 1/],
  ])('is refused with its offset (%#)', (input, code, message) => {
    expect(() => textprep(input)).toThrow(coded(code, message));
    expect(() => textprep(input)).toThrow(
      expect.objectContaining({ name: 'PortError', syscall: 'u8_textprep_str', offset: 1 }),
    );
  });

  test.each(['e9 0a', 'e0 80', 'ed a0', 'f0 8f', 'f4 90', 'f1 41', 'f0 9f 41', 'f1 80 c3'])(
    'that nothing could complete is EILSEQ, even at the end: %s',
    (tail) => expect(() => textprep(bytes(`61 ${tail}`))).toThrow(coded('EILSEQ', /offset 1;/)),
  );

  test.each(['c3', 'e0', 'e0 a0', 'ed 9f', 'f0 90', 'f4 8f bf'])(
    'that more bytes could complete is EINVAL: %s',
    (tail) => expect(() => textprep(bytes(`61 ${tail}`))).toThrow(coded('EINVAL', /offset 1;/)),
  );

  test('is placed exactly after the output has had to grow', () => {
    const input = Buffer.concat([utf8('\ud55c'.repeat(50_000)), bytes('ff')]);
    expect(() => textprep(input, { form: 'NFD' })).toThrow(coded('EILSEQ', /offset 150000;/));
  });

  test('is kept on request, while the text around it is prepared', () => {
    const options = { case: 'upper', form: 'NFC', invalid: 'keep' } as const;
    expect(hex(textprep(bytes('61 ff 65cc81 e282'), options))).toBe('41ffc389e282');
    expect(textprep('\udc00e\u0301\u{10428}\ud800', options)).toBe('\udc00\u00c9\u{10400}\ud800');
  });
});

test.each([
  [42, undefined, /input must be a string or a Uint8Array; got 42/],
  [new ArrayBuffer(1), {}, /input must be/],
  ['a', null, /options must be an object; got null/],
  ['a', 'NFC', /options must be an object; got "NFC"/],
  ['a', { from: 'NFC' }, /case, form, unicode or invalid; got "from"/],
  ['a', { form: 'NFX' }, /options.form must be one of NFC, NFD, NFKC, NFKD/],
  ['a', { case: true }, /options.case must be one of upper, lower/],
  ['a', { unicode: '15.0.0' }, /options.unicode must be one of 3.2.0, 5.0.0, 17.0.0, latest/],
  ['a', { unicode: 5 }, /options.unicode/],
  ['a', { invalid: 'replace' }, /options.invalid must be one of throw, keep/],
])('names a bad argument (%#)', (input, options, message) => {
  expect(() => textprep(input, options)).toThrow(coded('EINVAL', message));
});
