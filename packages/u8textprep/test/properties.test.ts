import { isUtf8 } from 'node:buffer';
import * as u8 from '@ports/u8textprep';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  anyOptions,
  flagOf,
  FORMS,
  hex,
  LATEST,
  points,
  prepare,
  textFrom,
  trickyBytes,
  trickyText,
  utf8,
} from './support.js';

const { textprep } = u8;
const anyForm = fc.constantFrom(...FORMS);
const nodeUnicode = parseFloat(process.versions.unicode!);
const MANY = { numRuns: 3000 };

test('normalizes as String.prototype.normalize does', () => {
  const anyVersion = fc.constantFrom('5.0.0', '17.0.0');
  fc.assert(
    fc.property(trickyText, anyForm, anyVersion, (text, form, unicode) => {
      expect(textprep(text, { form, unicode })).toBe(text.normalize(form));
    }),
    { numRuns: 10_000 },
  );
});

test('agrees with Node on every mark and decomposable character that both know', (context) => {
  context.skip(nodeUnicode > 17, 'Node knows characters that the package does not');
  const known: string[] = [];
  for (let point = 0; point < 0x30000; point++) {
    const character = String.fromCodePoint(point);
    const isSyllable = point >= 0xac20 && point <= 0xd7a3;
    if (!isSyllable && (/\p{M}/u.test(character) || character.normalize('NFKD') !== character)) {
      known.push(character, character.normalize('NFD'));
    }
  }
  const unit = fc.nat(known.length - 1).map((index) => known[index]);
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 60, size: 'max' }), anyForm, (text, form) => {
      expect(textprep(text, { form })).toBe(text.normalize(form));
    }),
    MANY,
  );
  for (const form of FORMS) {
    expect(textprep(known.join(''), { form }) === known.join('').normalize(form)).toBe(true);
  }
});

test('composes the vowel signs that can be either half of a pair', (context) => {
  context.skip(nodeUnicode < 16, 'Node does not know these characters');
  const families = [
    '16D63 16D67 16D68 16D69 16D6A 0334',
    '1611E 1611F 16120 16121 16122 16123 16126 16129 1612F',
    '1138B 113B8 113C2 113C5 113C7 113C8 113C9',
  ];
  const anyText = fc.oneof(...families.map((family) => textFrom([...points(family)])));
  fc.assert(
    fc.property(anyText, anyForm, (text, form) => {
      expect(textprep(text, { form })).toBe(text.normalize(form));
    }),
    MANY,
  );
});

test('maps case first and normalizes second', () => {
  fc.assert(
    fc.property(trickyText, anyOptions, (text, options) => {
      const mapped = textprep(text, { case: options.case });
      expect(textprep(text, options)).toBe(options.form ? mapped.normalize(options.form) : mapped);
    }),
    MANY,
  );
});

test('gives the same result wherever in a long input the text falls', () => {
  const filler = fc.constantFrom('a', 'Z', '\u00e9', '\ud55c');
  const near = fc.tuple(fc.constantFrom(2048, 16_384, 32_768, 65_536), fc.nat(40));
  fc.assert(
    fc.property(filler, near, trickyText, anyOptions, (fill, [edge, before], text, options) => {
      const start = fill.repeat((edge - before) / Buffer.byteLength(fill));
      const mapCase = (part: string) => textprep(part, { case: options.case });
      const mapped = mapCase(fill).repeat(start.length) + mapCase(text);
      const expected = options.form ? mapped.normalize(options.form) : mapped;
      expect(textprep(start + text, options) === expected).toBe(true);
    }),
    { numRuns: 400 },
  );
});

test('calls resumed after E2BIG add up to one big call', () => {
  fc.assert(
    fc.property(trickyBytes, anyOptions, fc.nat(40), (input, options, smallest) => {
      const flag = flagOf(options);
      const total = { read: 0, invalid: 0, output: '', error: 'E2BIG' as string | undefined };
      for (let room = smallest; total.error === 'E2BIG';) {
        const step = prepare(input.subarray(total.read), flag, room);
        room = step.read === 0 ? room + 1 : smallest;
        total.read += step.read;
        total.invalid += step.invalid;
        total.output += step.output;
        total.error = step.error;
      }
      expect(total).toEqual(prepare(input, flag, 4096));
    }),
    MANY,
  );
});

test('after bad bytes, what was written is the result of what was read', () => {
  fc.assert(
    fc.property(trickyBytes, anyOptions, (input, given) => {
      const options = { ...given, invalid: 'throw' } as const;
      const { read, output, error } = prepare(input, flagOf(options), 4096);
      expect(error === undefined).toBe(isUtf8(input));
      expect(output).toBe(hex(textprep(input.subarray(0, read), options)));
      expect(u8.u8Validate(input.subarray(read), 0).length).toBe(error ? -1 : 0);
    }),
    MANY,
  );
});

test('u8Strcmp orders strings as their prepared bytes are ordered', () => {
  const name = trickyText.map((text) => text.replaceAll('\0', ''));
  fc.assert(
    fc.property(name, name, anyForm, anyOptions, (a, suffix, respell, options) => {
      for (const b of [suffix, a.normalize(respell), a.normalize(respell) + suffix]) {
        const order = Buffer.compare(utf8(textprep(a, options)), utf8(textprep(b, options)));
        expect(u8.u8Strcmp(utf8(a), utf8(b), 0, flagOf(options), LATEST)).toEqual({ order });
      }
    }),
    { numRuns: 1000 },
  );
});

test('u8Strcmp gives the same answer after a long start that both strings share', () => {
  const start = fc.tuple(
    fc.constantFrom('a', '\u00e9', '\ud55c'),
    fc.constantFrom(256, 1280),
    fc.nat(30),
  );
  const end = trickyBytes.map((input) => input.filter((byte) => byte !== 0));
  fc.assert(
    fc.property(start, end, end, anyOptions, ([fill, edge, before], a, b, options) => {
      const shared = `${fill.repeat((edge - before) / Buffer.byteLength(fill))}\n`;
      const compare = (left, right) => u8.u8Strcmp(left, right, 0, flagOf(options), LATEST);
      const longA = Buffer.concat([utf8(shared), a]);
      const longB = Buffer.concat([utf8(shared.normalize(options.form ? 'NFD' : 'NFC')), b]);
      expect(compare(longA, longB)).toEqual(compare(a, b));
    }),
    { numRuns: 1500 },
  );
});

test('a fault far into a long input is found, whatever comes before it', () => {
  const near = fc.tuple(fc.constantFrom(40, 32_768, 65_536), fc.nat(12));
  const fill = fc.constantFrom('a', '\u00e9', '\ud55c', '\u{1f600}');
  fc.assert(
    fc.property(fill, near, trickyBytes, (character, [edge, before], given) => {
      const end = given.filter((byte) => byte !== 0);
      const start = utf8(character.repeat((edge - before) / Buffer.byteLength(character)));
      const input = Buffer.concat([start, end]);
      const { error } = u8.u8Validate(end, u8.U8_VALIDATE_ENTIRE);
      const length = isUtf8(end) ? input.length : -1;
      expect(u8.u8Validate(input, u8.U8_VALIDATE_ENTIRE)).toEqual({ length, error });
      const other = utf8('!');
      const expected = { order: 1, error: error === 'ERANGE' ? 'EILSEQ' : error };
      expect(u8.u8Strcmp(input, other, 0, u8.U8_STRCMP_NFC, LATEST)).toEqual(expected);
      const ended = Buffer.concat([start, utf8('\0'), end]);
      expect(u8.u8Strcmp(ended, other, 0, u8.U8_STRCMP_NFC, LATEST)).toEqual({ order: 1 });
    }),
    { numRuns: 500 },
  );
});

test('short bytes give what the illumos call gives', () => {
  const anyBytes = fc.oneof(trickyBytes, fc.uint8Array({ maxLength: 4 }));
  fc.assert(
    fc.property(anyBytes, anyOptions, (input, given) => {
      const options = { ...given, invalid: 'keep' } as const;
      const { output } = prepare(input, flagOf(options), 4096);
      expect(hex(textprep(input, options))).toBe(output);
    }),
    MANY,
  );
});

test('random bytes, flags and versions never throw out of the low-level calls', () => {
  const anyBytes = fc.oneof(fc.uint8Array({ maxLength: 24 }), trickyBytes);
  const anyFlag = fc.oneof(fc.integer(), anyOptions.map(flagOf));
  const anyVersion = fc.oneof({ arbitrary: fc.nat(2), weight: 5 }, fc.double());
  fc.assert(
    fc.property(anyBytes, anyBytes, anyFlag, anyVersion, fc.nat(40), (a, b, flag, version, n) => {
      expect(prepare(a, flag, n, version).read).toBeLessThanOrEqual(a.length);
      const { order } = u8.u8Strcmp(a, b, n, flag, version);
      expect(order + u8.u8Strcmp(b, a, n, flag, version).order).toBe(0);
      expect(u8.u8Validate(a, flag, [b]).length).toBeLessThanOrEqual(a.length);
      expect(u8.u8Validate(a, u8.U8_VALIDATE_ENTIRE).length).toBe(isUtf8(a) ? a.length : -1);
    }),
    MANY,
  );
});
