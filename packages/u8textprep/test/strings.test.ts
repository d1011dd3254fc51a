import { textprep } from '@ports/u8textprep';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { anyOptionsOrFold, FORMS, trickyText, utf8, VERSIONS } from './support.js';

const viaBytes = (text: string, options) => Buffer.from(textprep(utf8(text), options)).toString();

/** Text that ends near a place where strings are cut, or change from one way of working to another. */
const padding = fc
  .tuple(
    fc.constantFrom('a', 'Z', '\u00e9', 'e\u0301', '\ud55c', '\u1100\u1161', '\u1f82', '\u{1f600}'),
    fc.constantFrom(0, 32, 64, 4096, 8192),
    fc.nat(20),
  )
  .map(([fill, edge, before]) => fill.repeat(Math.max(0, edge - before) / fill.length));

test('a string gives what its bytes give, wherever the hard part falls', () => {
  const anyVersion = fc.constantFrom(...VERSIONS);
  const anyText = fc.tuple(padding, trickyText, padding).map((parts) => parts.join(''));
  fc.assert(
    fc.property(anyText, anyOptionsOrFold, anyVersion, (text, given, unicode) => {
      const options = { ...given, unicode };
      const expected = viaBytes(text, options);
      expect(textprep(text, options) === expected).toBe(true);
      // Text that is already converted takes another way.
      expect(textprep(expected, options) === viaBytes(expected, options)).toBe(true);
    }),
    { numRuns: 1500 },
  );
});

test.each(FORMS)(
  'a mark after a long stretch that %s leaves alone still finds its letter',
  (form) => {
    for (const letter of ['e', '\u00e9', '\u01d6', '\u1ec7', '\u{11099}']) {
      for (let length = 30; length < 70; length++) {
        const text = `${'x'.repeat(length)}${letter}\u0316\u0323\u{110ba}${'x'.repeat(20)}`;
        expect(textprep(text, { form })).toBe(text.normalize(form));
      }
    }
  },
);

test.each(FORMS)('a result in %s of any length keeps its unchanged start', (form) => {
  for (const rest of ['\u1ec7\u1100\u1161\u11a8\u1112\u1175 e\u0301', '\ufdfa\u1f82\u{1d15e}']) {
    const text = 'start '.repeat(2000) + rest.repeat(15_000);
    expect(textprep(text, { form }) === text.normalize(form)).toBe(true);
  }
});

test.each(VERSIONS)('each unit, in a short string, gives its NFC in Unicode %s', (unicode) => {
  const options = { form: 'NFC', unicode } as const;
  // After these letters, a mark or jamo that was taken for inert would fail to compose.
  const texts = Array.from({ length: 0xd800 }, (_, unit) =>
    ['a', '\u304b', '\uac00'].map((letter) => letter + String.fromCharCode(unit)),
  ).flat();
  const one = texts.map((text) => textprep(text, options)).join(' ');
  expect(one === viaBytes(texts.join(' '), options)).toBe(true);
});

test('a lone surrogate is refused at its index, or kept as a barrier', () => {
  const lone = fc.constantFrom('\ud800', '\udbff', '\udc00', '\udfff');
  fc.assert(
    fc.property(
      padding,
      trickyText,
      lone,
      trickyText,
      anyOptionsOrFold,
      (pad, a, half, b, given) => {
        const text = pad + a + half + b;
        const kept = viaBytes(pad + a, given) + half + viaBytes(b, given);
        expect(textprep(text, { ...given, invalid: 'keep' }) === kept).toBe(true);
        expect(() => textprep(text, { ...given, invalid: 'throw' })).toThrow(
          coded('EILSEQ', new RegExp(`index ${pad.length + a.length};`)),
        );
      },
    ),
    { numRuns: 600 },
  );
});
