import { Transform, type TransformCallback } from 'node:stream';
import { inspect, type InspectOptions } from 'node:util';
import { settingsOf, type TextprepOptions } from './calls/options.js';
import { PiecewiseConverter } from './calls/piecewise.js';

export type { TextprepError } from './base/errors.js';
export type { TextprepOptions } from './calls/options.js';
export { MAX_SEQUENCE_BYTES } from './calls/piecewise.js';

/**
 * A byte stream that gives what `textprep` gives for the whole input, however the input is cut.
 * It holds back only the last sequence, and never the end of a valid line.
 *
 * The stream fails, with the byte `offset` in the error, on:
 * - `EILSEQ`: bytes that are not UTF-8, unless `invalid` is `'keep'`.
 * - `EINVAL`: a last character that more bytes could complete, unless `invalid` is `'keep'`.
 * - `E2BIG`: a sequence longer than `MAX_SEQUENCE_BYTES`.
 *
 * @throws `EINVAL` for a bad option.
 */
export function createTextprepStream(options?: TextprepOptions): Transform {
  const converter = new PiecewiseConverter(settingsOf(options), (output) => stream.push(output));
  const stream: Transform = new Transform({
    transform: (piece: Buffer, _encoding, done) => attempt(() => converter.write(piece), done),
    flush: (done) => attempt(() => converter.end(), done),
  });
  const shown = { ...options };
  return Object.defineProperty(stream, inspect.custom, {
    configurable: true,
    writable: true,
    value(_depth: number, style: InspectOptions): string {
      const { writableEnded: ended, destroyed } = stream;
      const state = { ...shown, ...converter.progress, ended, destroyed };
      return `TextprepStream ${inspect(state, style)}`;
    },
  });
}

function attempt(step: () => void, done: TransformCallback): void {
  try {
    step();
  } catch (error) {
    return done(error as Error);
  }
  done();
}
