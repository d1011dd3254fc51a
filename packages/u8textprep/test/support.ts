import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as u8 from '@ports/u8textprep';
import fc from 'fast-check';
import type { TestContext } from 'vitest';
import { startNode, tempDir } from '../../../tools/testing/helpers.js';

export const FORMS = ['NFC', 'NFD', 'NFKC', 'NFKD'] as const;
export const VERSIONS = ['3.2.0', '5.0.0', '17.0.0'] as const;
export const LATEST = u8.U8_UNICODE_LATEST;

export const bytes = (digits: string) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
export const hex = (data: Uint8Array) => Buffer.from(data).toString('hex');
export const utf8 = (text: string) => Buffer.from(text);

/** The text for code points written as in Unicode's files: `0061 0301`. */
export const points = (list: string) =>
  String.fromCodePoint(...list.split(' ').map((point) => parseInt(point, 16)));

/** A path in the conformance data; skips the test when there is none. */
export function dataPath(context: TestContext, ...parts: string[]) {
  const root = process.env.PORTS_TEST_DATA;
  if (!root) return context.skip('PORTS_TEST_DATA is not set');
  return join(root, ...parts);
}

/** Calls u8TextprepStr, and checks that it touched no more of the output than it says. */
export function prepare(input: Uint8Array, flag: number, room = 512, version = LATEST) {
  const output = Buffer.alloc(room, 0xaa);
  const { written, ...result } = u8.u8TextprepStr(input, output, flag, version);
  if (!output.subarray(written).equals(Buffer.alloc(room - written, 0xaa))) {
    throw new Error('bytes past `written` changed');
  }
  return { ...result, output: hex(output.subarray(0, written)) };
}

export function flagOf(options: u8.TextprepOptions) {
  return (
    u8.U8_TEXTPREP_IGNORE_NULL |
    (options.form ? u8[`U8_TEXTPREP_${options.form}`] : 0) |
    (options.case ? u8[`U8_TEXTPREP_TO${options.case.toUpperCase()}`] : 0) |
    (options.invalid === 'keep' ? u8.U8_TEXTPREP_IGNORE_INVALID : 0)
  );
}

export const anyOptions = fc.record({
  form: fc.constantFrom(...FORMS, undefined),
  case: fc.constantFrom('upper' as const, 'lower' as const, undefined),
  invalid: fc.constantFrom('keep' as const, 'throw' as const),
});

/** Also folding, which has no flag. */
export const anyOptionsOrFold = fc.oneof(
  { arbitrary: anyOptions, weight: 2 },
  anyOptions.map((options) => ({ ...options, case: 'fold' as const })),
);

/** Groups of characters that act on each other, all of them in Unicode 5.0.0. */
const FAMILIES = [
  '0061 0041 0065 006F 0073 000A 0000 00E2 00E9 01D6 1E69 1EA1 1EAD 212B 0301 0302 0304 0305 0307 0308 031B 0323 0327 0334 0344 034F',
  '03B1 03B9 0391 03AC 1F00 1F82 1FB3 1FEE 00A8 0300 0301 0313 0342 0343 0345 0438 0439 0306',
  '1100 1112 1161 1175 11A7 11A8 11C2 AC00 AC01 D7A3 3131 314F 3133 3200 326E FFC2 0301 0334',
  '0B47 0B3E 0B56 0B4B 0DD9 0DCF 0DCA 0DDC 0CC6 0CC2 0CD5 0CCA 0915 093C 0958 0928 0334',
  '0F40 0F71 0F72 0F73 0F74 0F75 0F77 0F80 0F81 0FB2 05D1 05BC 05B7 FB2C',
  '304B 304C 30AB 3099 309B FF76 FF9E 4E2D F900 2F800 3300 FDFA FEF5 0627 0653 0656 FB01 2162',
  '1D157 1D15E 1D160 1D165 1D16E 1D400 10400 10428 20000 E0041 10FFFD FEFF 0131 023A 2C65 0020',
].map((family) => [...points(family)]);

export const textFrom = (characters: string[]) =>
  fc.string({ unit: fc.constantFrom(...characters), maxLength: 12, size: 'max' });

export const trickyText = fc
  .array(fc.oneof(...FAMILIES.map(textFrom), textFrom(FAMILIES.flat())), { maxLength: 3 })
  .map((parts) => parts.join(''));

const FAULTS = [
  '80',
  'c0af',
  'c3',
  'e282',
  'e080af',
  'eda080',
  'f09f98',
  'f08fbfbf',
  'f4908080',
  'ff',
];

/** Tricky text with some bytes that are not UTF-8. */
export const trickyBytes = fc
  .array(
    fc.oneof({ arbitrary: trickyText.map(utf8), weight: 3 }, fc.constantFrom(...FAULTS).map(bytes)),
    { maxLength: 3 },
  )
  .map((parts) => Buffer.concat(parts));

/** A new directory with these files, and the directories that they imply. */
export function directoryWith(files: Record<string, string | Buffer>) {
  const directory = tempDir();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export const tree = (...paths: string[]) =>
  directoryWith(Object.fromEntries(paths.map((path) => [path, ''])));

export const BIN = fileURLToPath(new URL('../dist/bin.js', import.meta.url));

/** Runs the command to its end. */
export async function command(args: string[], input: string | Buffer = '', cwd?: string) {
  const { child, exited } = startNode([BIN, ...args], cwd ? { cwd } : {});
  child.stdin.on('error', () => {}).end(input);
  const { code, stdout, stderr } = await exited;
  return { code, stdout, stderr };
}
