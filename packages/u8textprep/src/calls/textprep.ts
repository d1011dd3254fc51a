import { isBytes } from '../base/arguments.js';
import { U8_TEXTPREP_IGNORE_INVALID } from '../base/constants.js';
import { convertName, LONGEST_NAME } from '../engine/convert-name.js';
import { convertAll } from '../engine/convert-all.js';
import { badArgument, badText, KEEP_ADVICE, notUtf8 } from '../base/errors.js';
import { convertString } from '../strings/convert-string.js';
import { type Settings, settingsOf, type TextprepOptions } from './options.js';

/**
 * Maps or folds the case of a string and then normalizes it. U+0000 and a byte-order mark pass through.
 *
 * @throws `EILSEQ` for a lone surrogate, with its index as `offset`, unless `invalid` is `'keep'`;
 * `EINVAL` for a bad argument.
 */
export function textprep(input: string, options?: TextprepOptions): string;
/**
 * Maps or folds the case of UTF-8 text and then normalizes it, into a new `Uint8Array`. Zero bytes and a
 * byte-order mark pass through.
 *
 * @throws Unless `invalid` is `'keep'`, `EILSEQ` for bytes that are not UTF-8 and `EINVAL` for a last
 * character that more bytes could complete, both with an `offset`; `EINVAL`
 * without one for a bad argument.
 */
export function textprep(input: Uint8Array, options?: TextprepOptions): Uint8Array;
/** Prepares text, giving a string for a string and bytes for bytes. */
export function textprep(
  input: string | Uint8Array,
  options?: TextprepOptions,
): string | Uint8Array;
export function textprep(
  input: string | Uint8Array,
  options?: TextprepOptions,
): string | Uint8Array {
  const settings = settingsOf(options);
  if (typeof input === 'string') return prepareString(input, settings);
  if (!isBytes(input)) {
    throw badArgument('u8_textprep_str', 'input', 'a string or a Uint8Array', input);
  }
  const name = input.length <= LONGEST_NAME ? convertName(settings.plan, input) : undefined;
  return name ?? prepareBytes(input, settings);
}

function prepareBytes(input: Uint8Array, { plan, flag }: Settings): Uint8Array {
  const { output, read, error } = convertAll(plan, flag, input);
  if (error) throw notUtf8(input.subarray(read), read);
  return output;
}

function prepareString(input: string, { plan, flag }: Settings): string {
  const keep = (flag & U8_TEXTPREP_IGNORE_INVALID) !== 0;
  const result = convertString(plan, input, keep);
  if (typeof result === 'string') return result;
  const cause = `the input has a lone surrogate at index ${result}; ${KEEP_ADVICE}`;
  throw badText('EILSEQ', result, cause);
}
