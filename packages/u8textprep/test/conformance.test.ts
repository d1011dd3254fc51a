import { readFileSync } from 'node:fs';
import { textprep, u8Strcmp, u8Validate } from '@ports/u8textprep';
import { describe, expect, test } from 'vitest';
import { bytes, dataPath, FORMS, hex, points, prepare, utf8, VERSIONS } from './support.js';

function rows(context, version: string, file: string) {
  return readFileSync(dataPath(context, 'ucd', version, file), 'utf8')
    .split('\n')
    .filter((line) => /^[0-9A-F]/.test(line))
    .map((line) => line.split(';'));
}

/** The column that each form must give, for each of the five columns of a line. */
const EXPECTED_COLUMNS = {
  NFC: [1, 1, 1, 3, 3],
  NFD: [2, 2, 2, 4, 4],
  NFKC: [3, 3, 3, 3, 3],
  NFKD: [4, 4, 4, 4, 4],
};

let everyCharacter: Buffer | undefined;

/** Every scalar value in five bytes padded with spaces, and only spaces for those omitted. */
function everyCharacterExcept(omitted: Set<number>) {
  if (!everyCharacter) {
    everyCharacter = Buffer.alloc(5 * 0x110000, ' ');
    for (let point = 0; point <= 0x10ffff; point++) {
      if (point < 0xd800 || point > 0xdfff)
        everyCharacter.write(String.fromCodePoint(point), 5 * point);
    }
  }
  const text = Buffer.from(everyCharacter);
  for (const point of omitted) text.fill(' ', 5 * point, 5 * point + 5);
  return text;
}

describe.each(VERSIONS)('Unicode %s', (unicode) => {
  test('passes every line of NormalizationTest', (context) => {
    const lines = rows(context, unicode, 'NormalizationTest.txt');
    expect(lines.length).toBeGreaterThan(16_000);
    const failures: string[] = [];
    for (const line of lines) {
      const strings = line.slice(0, 5).map(points);
      const columns = strings.map(utf8);
      for (const form of FORMS) {
        EXPECTED_COLUMNS[form].forEach((expected, given) => {
          const options = { form, unicode };
          const right =
            columns[expected].equals(textprep(columns[given], options)) &&
            strings[expected] === textprep(strings[given], options);
          if (!right) failures.push(`${form} of ${line[given]}`);
        });
      }
    }
    expect(failures).toEqual([]);
  });

  test('leaves alone every character that NormalizationTest does not list', (context) => {
    const listed = rows(context, unicode, 'NormalizationTest.txt')
      .filter(([source]) => !source.includes(' '))
      .map(([source]) => parseInt(source, 16));
    const input = everyCharacterExcept(new Set(listed));
    for (const form of FORMS)
      expect(input.equals(textprep(input, { form, unicode })), form).toBe(true);
  });

  test.for([
    ['upper', 12],
    ['lower', 13],
  ] as const)('maps to %s case exactly as UnicodeData does', ([direction, field], context) => {
    const options = { case: direction, unicode };
    const mapped = rows(context, unicode, 'UnicodeData.txt').filter((row) => row[field]);
    const column = (index: number) => mapped.map((row) => points(row[index])).join('');
    expect(textprep(column(0), options)).toBe(column(field));
    const others = everyCharacterExcept(new Set(mapped.map(([point]) => parseInt(point, 16))));
    expect(others.equals(textprep(others, options))).toBe(true);
  });

  test('folds as every line of CaseFolding says, and folds nothing else', (context) => {
    const lines = rows(context, unicode, 'CaseFolding.txt').map(([code, status, mapping]) => ({
      source: points(code),
      full: ['C', 'F'].includes(status.trim()),
      mapping: points(mapping.trim()),
    }));
    expect(lines.length).toBeGreaterThan(800);
    const folded = new Map(
      lines.filter(({ full }) => full).map((line) => [line.source, line.mapping]),
    );
    const options = { case: 'fold', unicode } as const;
    // A simple or Turkic line must lose to the full one for the same character.
    for (const { source } of lines) {
      expect(textprep(source, options)).toBe(folded.get(source));
      expect(hex(textprep(utf8(source), options))).toBe(hex(utf8(folded.get(source))));
    }
    const others = everyCharacterExcept(new Set(lines.map(({ source }) => source.codePointAt(0))));
    expect(others.equals(textprep(others, options))).toBe(true);

    const fold = (text: string) => [...text].map((point) => folded.get(point) ?? point).join('');
    const normal = (text: string, form) => textprep(text, { form, unicode });
    const samples = rows(context, unicode, 'NormalizationTest.txt').map(([first]) => points(first));
    const text = [...folded.keys(), ...samples].join(' ');
    const canonical = fold(normal(text, 'NFD'));
    for (const form of FORMS) {
      const key = normal(form.includes('K') ? fold(normal(canonical, 'NFKD')) : canonical, form);
      expect(textprep(text, { ...options, form }) === key, form).toBe(true);
    }
  });
});

describe("the C library's vectors, corrected where it departs from its manual", () => {
  function vectors(context, fn: string) {
    const found = readFileSync(dataPath(context, 'u8-vectors.jsonl'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .filter((vector) => vector.fn === fn)
      .map((vector) => ({ ...vector, ...vector.doc }));
    expect(found.length).toBeGreaterThan(100);
    return found;
  }
  /** The manual does not say what IGNORE_INVALID or a comparison makes of a bad later byte. */
  const unsettled = (vector) => vector.deviation && !vector.doc;

  test('u8TextprepStr', (context) => {
    for (const vector of vectors(context, 'u8_textprep_str')) {
      const { id, ret, errno, consumed, out } = vector;
      const result = prepare(bytes(vector.in), vector.flag, vector.outlen, vector.version);
      if (unsettled(vector)) {
        expect.soft(result, id).toMatchObject({ read: consumed });
        expect.soft(result.invalid, id).toBeGreaterThan(0);
        continue;
      }
      const { error = null, invalid, read, output } = result;
      expect
        .soft([error ? -1 : invalid, error, read, output], id)
        .toEqual([ret, errno, consumed, out]);
    }
  });

  test('u8Strcmp', (context) => {
    for (const vector of vectors(context, 'u8_strcmp')) {
      const { id, n, flag, version } = vector;
      const { order, error = null } = u8Strcmp(
        bytes(vector.in),
        bytes(vector.in2),
        n,
        flag,
        version,
      );
      expect.soft(order, id).toBe(vector.ret);
      expect.soft(error, id).toBe(unsettled(vector) ? 'EILSEQ' : vector.errno);
    }
  });

  test('u8Validate', (context) => {
    for (const vector of vectors(context, 'u8_validate')) {
      const input = bytes(vector.in).subarray(0, vector.n);
      const { length, error = null } = u8Validate(input, vector.flag, vector.list?.map(bytes));
      expect
        .soft([length, error], `${vector.id} ${hex(input)}`)
        .toEqual([vector.ret, vector.errno]);
    }
  });
});
