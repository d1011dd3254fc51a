import { commonPrefix } from '../base/bytes.js';
import type { TextprepError } from '../base/errors.js';
import { isContinuation } from '../base/utf8.js';
import { settingsOf, type TextprepOptions } from '../calls/options.js';
import { MAX_SEQUENCE_BYTES, PiecewiseConverter } from '../calls/piecewise.js';
import { LEGACY_ADVICE, looksLegacy, wideAdvice, wideEncoding } from './encoding.js';
import { nameOf, piecesOf } from './input.js';
import { Place } from './place.js';
import { complain, drained, reasonOf, Status } from './report.js';

/** How much of the start of a file is kept for guessing its encoding. */
const HEAD_BYTES = 1024;

function describeGoal({ case: letterCase, form }: TextprepOptions): string {
  const caseName = letterCase === 'fold' ? 'folded' : letterCase;
  return [caseName && `${caseName} case`, form].filter(Boolean).join(' and ');
}

/** `recent` is the last of the input that was read, which holds the fault or follows it closely. */
function explain({ code, offset }: TextprepError, head: Buffer, recent: Buffer): string {
  const place = `at byte offset ${offset}`;
  if (code === 'E2BIG') {
    return `the character ${place} and its combining marks take more than ${MAX_SEQUENCE_BYTES} bytes`;
  }
  const wide = wideEncoding(head);
  const legacy = looksLegacy(Buffer.concat([head, recent]));
  const fault =
    code === 'EINVAL' ? `invalid UTF-8 ${place}: incomplete character` : `invalid UTF-8 ${place}`;
  if (wide) return `${fault}; ${wideAdvice(wide)}`;
  if (!legacy) return `${fault}; --keep-invalid copies such bytes unchanged`;
  return `${fault}; ${code === 'EINVAL' ? 'unless it was cut short, ' : ''}${LEGACY_ADVICE}`;
}

/** Converts one file, or `-`, to standard output. With `check`, only says where it would change. */
export async function filter(
  file: string,
  options: TextprepOptions,
  check: boolean,
): Promise<void> {
  const name = nameOf(file);
  const place = new Place((where) => complain(`${name}:${where}`, Status.Found));
  let changed = false;
  let head = Buffer.alloc(0);
  let recent: Buffer = head;

  const converter = new PiecewiseConverter(settingsOf(options), (output, input) => {
    if (!check) {
      process.stdout.write(output);
    } else if (!changed && Buffer.compare(output, input) !== 0) {
      changed = true;
      let same = commonPrefix(input, output);
      while (same > 0 && isContinuation(input[same])) same--;
      place.pass(input.subarray(0, same));
      place.mark(`not in ${describeGoal(options)}`);
      input = input.subarray(same);
    }
    place.pass(input);
  });

  try {
    for await (const piece of piecesOf(file)) {
      recent = piece;
      if (head.length < HEAD_BYTES) head = Buffer.concat([head, piece.subarray(0, HEAD_BYTES)]);
      converter.write(piece);
      await drained();
    }
    converter.end();
  } catch (error) {
    place.end();
    const fault = error as TextprepError;
    if (fault.offset === undefined) return complain(`${name}: ${reasonOf(error)}`, Status.Trouble);
    const number = wideEncoding(head) ? place.line : place.number;
    return complain(`${name}:${number}: ${explain(fault, head, recent)}`, Status.Found);
  }
  place.end();

  // UTF-16 can be valid UTF-8 by chance, but so can a list of short names that end in zero bytes.
  const wide = wideEncoding(head);
  if (wide) complain(`${name}: warning: read as UTF-8, but ${wideAdvice(wide)}`);
}
