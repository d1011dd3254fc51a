import { once } from 'node:events';
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { finished, pipeline } from 'node:stream/promises';
import { inspect } from 'node:util';
import { textprep } from '@ports/u8textprep';
import { createTextprepStream, MAX_SEQUENCE_BYTES } from '@ports/u8textprep/stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coded, startScript, tempDir, turn } from '../../../tools/testing/helpers.js';
import { anyOptionsOrFold, bytes, FORMS, hex, trickyBytes, utf8 } from './support.js';

/** What the stream makes of the input when it is cut at the given offsets. */
async function streamed(input: Buffer, cuts: number[], options) {
  const stream = createTextprepStream(options);
  const parts: Buffer[] = [];
  stream.on('data', (part) => parts.push(part));
  await once(stream, 'resume');
  [0, ...cuts].forEach((start, index) => stream.write(input.subarray(start, cuts[index])));
  const error = await finished(stream.end()).catch((error) => error);
  return { output: hex(Buffer.concat(parts)), error: error?.code, offset: error?.offset };
}

function oneShot(input: Buffer, options) {
  try {
    return { output: hex(textprep(input, options)) };
  } catch ({ code, offset }) {
    return { output: hex(textprep(input.subarray(0, offset), options)), error: code, offset };
  }
}

const cutsEvery = (step: number, length: number) =>
  Array.from({ length: Math.floor(length / step) }, (_, index) => (index + 1) * step);

test.each([
  ['marks', utf8('a\u0301\u0323\n\u0301e')],
  ['jamo', utf8('\u1100\u1161\u11a8a')],
  ['half-width kana', utf8('\uff76\uff9e\u{1d160}')],
  ['bad bytes', bytes('65 cc81 e2 61 ff f09f98')],
])('gives the one-shot result for every way of cutting %s', async (_name, input) => {
  for (const form of ['NFD', 'NFKC'] as const) {
    const options = { form, case: 'upper', invalid: 'keep' } as const;
    const expected = { output: hex(textprep(input, options)) };
    for (let way = 0; way < 1 << (input.length - 1); way++) {
      const cuts = cutsEvery(1, input.length - 1).filter((_, bit) => way & (1 << bit));
      expect(await streamed(input, cuts, options)).toEqual(expected);
    }
  }
});

test('gives the one-shot output, error and offset for random text and cuts', async () => {
  const anyCuts = fc.oneof(fc.array(fc.nat(60)), fc.constant(cutsEvery(1, 200)));
  await fc.assert(
    fc.asyncProperty(trickyBytes, anyCuts, anyOptionsOrFold, async (input, cuts, options) => {
      const inOrder = cuts.toSorted((a, b) => a - b);
      expect(await streamed(input, inOrder, options)).toEqual(oneShot(input, options));
    }),
    { numRuns: 1500 },
  );
});

test.each(FORMS)('converts a file to %s in a pipeline', async (form) => {
  const [source, target] = ['in', 'out'].map((name) => join(tempDir(), name));
  const text = 'Vie\u0323\u0302t \ud55c\u1100\u1161\u11a8 \ufb01\u00e9\r\n'.repeat(20_000);
  writeFileSync(source, text);
  await pipeline(
    createReadStream(source),
    createTextprepStream({ form }),
    createWriteStream(target),
  );
  expect(readFileSync(target, 'utf8') === text.normalize(form)).toBe(true);
});

test('gives out a whole line at once, even after a long sequence', () => {
  const stream = createTextprepStream({ form: 'NFC' }).setEncoding('utf8');
  stream.write('cafe');
  expect(stream.read()).toBe('caf');
  stream.write('\u0301'.repeat(500));
  stream.write('\n');
  expect(stream.read()).toBe(`\u00e9${'\u0301'.repeat(499)}\n`);
});

test('keeps no reference to a chunk that the writer reuses', () => {
  const stream = createTextprepStream({ form: 'NFC' });
  const chunk = utf8('e');
  stream.write(chunk);
  chunk.fill('x');
  stream.write('\u0301\n');
  expect(String(stream.read())).toBe('\u00e9\n');
});

test('pushes back on a writer while nobody reads', async () => {
  const stream = createTextprepStream({ form: 'NFC' });
  for (let count = 0; count < 50; count++) stream.write(Buffer.alloc(65_536, 'a'));
  await turn();
  expect(stream.readableLength).toBeLessThanOrEqual(2 * 65_536);
  expect(stream.writableNeedDrain).toBe(true);
});

test.each([1, 1000, 1e6])('draws the line at the same sequence with chunks of %i', async (step) => {
  const longest = `\u00e9${'\u0301'.repeat(MAX_SEQUENCE_BYTES / 2 - 1)}`;
  const run = (text: string) =>
    streamed(utf8(text), cutsEvery(step, utf8(text).length), { form: 'NFC' });
  const fits = `ab${longest}\u{1f600}`;
  expect(await run(fits)).toEqual({ output: hex(utf8(fits)) });
  const refused = { output: '6162', error: 'E2BIG', offset: 2 };
  expect(await run(`ab${longest}\u0301`)).toEqual(refused);
  expect(await run(`ab${longest}\u0301 and more`)).toEqual(refused);
});

test('refuses an endless sequence without waiting for its end', async () => {
  function* marks() {
    for (;;) yield '\u0301'.repeat(100);
  }
  await expect(pipeline(marks(), createTextprepStream({ form: 'NFD' }))).rejects.toEqual(
    coded('E2BIG', /limit of 65536 bytes/),
  );
});

test('holds no more memory after 60 MB than after 6 MB', async () => {
  const { exited } = startScript(`
    import { pipeline } from 'node:stream/promises';
    import { createTextprepStream } from '@ports/u8textprep/stream';
    const chunk = Buffer.from('cafe\\u0301 \\ud55c no line end'.repeat(3000));
    const marks = [];
    function* source() {
      for (let count = 1; count <= 1000; count++) {
        yield chunk;
        if (count !== 100 && count !== 1000) continue;
        gc();
        gc();
        const { heapUsed, arrayBuffers } = process.memoryUsage();
        marks.push(heapUsed + arrayBuffers);
      }
    }
    await pipeline(source, createTextprepStream({ form: 'NFD' }).resume());
    console.log(marks[1] - marks[0]);`);
  const { stdout, stderr } = await exited;
  expect(stderr).toBe('');
  expect(parseInt(stdout)).toBeLessThan(8 << 20);
});

test('refuses a bad option at once', () => {
  expect(() => createTextprepStream({ form: 'NFX' })).toThrow(coded('EINVAL', /options.form/));
});

test('does not wait for more input after bytes that nothing could complete', async () => {
  const keeping = createTextprepStream({ form: 'NFC', invalid: 'keep' });
  keeping.write(bytes('63 e9 0a'));
  expect(hex(keeping.read())).toBe('63e90a');
  const refusing = createTextprepStream();
  refusing.write(bytes('63 e9 0a'));
  expect(await once(refusing, 'error')).toEqual([coded('EILSEQ', /offset 1;/)]);
});

test('shows its options and its progress', () => {
  const stream = createTextprepStream({ form: 'NFC' });
  stream.write('abc');
  expect(inspect(stream, { breakLength: Infinity })).toBe(
    "TextprepStream { form: 'NFC', converted: 2, held: 1, ended: false, destroyed: false }",
  );
});
