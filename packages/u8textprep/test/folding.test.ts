import { textprep } from '@ports/u8textprep';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FORMS, points, textFrom, trickyText, utf8 } from './support.js';

const fold = (text: string, form?) => textprep(text, { case: 'fold', form });

test('folds one character to several, with no regard to context or language', () => {
  expect(fold('Stra\u00dfe GRO\u1e9e o\ufb03ce')).toBe('strasse gross office');
  expect(fold('\u03a3\u03c2 I\u0131\u0130 \u{10400}')).toBe(
    '\u03c3\u03c3 i\u0131i\u0307 \u{10428}',
  );
});

test('folds by the version asked for', () => {
  expect(textprep('\u1e9e\u00df', { case: 'fold', unicode: '5.0.0' })).toBe('\u1e9ess');
});

test.each([
  ['NFD', '1FB3 0301', '03B1 0301 03B9'],
  ['NFC', '0391 0345 0301', '03AC 03B9'],
  ['NFC', '01F0 0323', '01F0 0323'],
  ['NFKD', '037A 0301', '0020 0301 03B9'],
  ['NFKD', '1FB3 FF9E', '03B1 03B9 3099'],
  ['NFKC', '2121 3392', '0074 0065 006C 006D 0068 007A'],
])('gives the caseless key: %s of %s', (form, input, expected) => {
  expect(fold(points(input), form)).toBe(points(expected));
});

test("with a form, follows the standard's definitions of caseless matching", () => {
  const iotas = textFrom([
    ...points(
      '0345 037A 1FB3 1FB7 1F88 1FBE 0391 0301 0313 0323 FF9E 0F73 0F77 0130 00DF AC00 11A8',
    ),
  ]);
  const anyText = fc.oneof(trickyText, iotas);
  fc.assert(
    fc.property(anyText, fc.constantFrom(...FORMS), (text, form) => {
      const canonical = fold(text.normalize('NFD'));
      const folded = form.includes('K') ? fold(canonical.normalize('NFKD')) : canonical;
      expect(fold(text, form)).toBe(folded.normalize(form));
      const bytes = textprep(utf8(text), { case: 'fold', form });
      expect(Buffer.from(bytes).toString()).toBe(folded.normalize(form));
    }),
    { numRuns: 4000 },
  );
});

test('sorts a hundred thousand marks around a folded iota', () => {
  const text = `\u1fb3${'\u0301\u0345\u0316'.repeat(33_000)}`;
  const sorted = ['\u0316', '\u0301', '\u03b9'].map((mark) => mark.repeat(33_000)).join('');
  expect(fold(text, 'NFD') === `\u03b1${sorted}\u03b9`).toBe(true);
});
