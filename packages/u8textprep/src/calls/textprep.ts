import { isBytes } from '../base/arguments.js';
import { U8_TEXTPREP_IGNORE_INVALID } from '../base/constants.js';
import { convertAll } from '../engine/convert-all.js';
import { badArgument, badText, KEEP_ADVICE, notUtf8 } from '../base/errors.js';
import { type Settings, settingsOf, type TextprepOptions } from './options.js';

/** With the `u` flag, half of a well-formed pair does not match. */
const LONE_SURROGATE = /([\ud800-\udfff])/u;

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
/** Saves short strings an allocation. A UTF-16 unit takes at most three bytes. */
const encoded = new Uint8Array(3 * 1024);

/**
 * Maps the case of a string and then normalizes it. U+0000 and a byte-order mark pass through.
 *
 * @throws `EILSEQ` for a lone surrogate, with its index as `offset`, unless `invalid` is `'keep'`;
 * `EINVAL` for a bad argument.
 */
export function textprep(input: string, options?: TextprepOptions): string;
/**
 * Maps the case of UTF-8 text and then normalizes it, into a new `Uint8Array`. Zero bytes and a
 * byte-order mark pass through.
 *
 * @throws Unless `invalid` is `'keep'`, `EILSEQ` for bytes that are not UTF-8 and `EINVAL` for an
 * incomplete last character, both with an `offset`; `EINVAL` without one for a bad argument.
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
  if (isBytes(input)) return prepareBytes(input, settings);
  throw badArgument('u8_textprep_str', 'input', 'a string or a Uint8Array', input);
}

function prepareBytes(input: Uint8Array, { plan, flag }: Settings): Uint8Array {
  const { output, read, error } = convertAll(plan, flag, input);
  if (error) throw notUtf8(input.subarray(read), read);
  return output;
}

function prepareString(input: string, settings: Settings): string {
  const index = input.search(LONE_SURROGATE);
  if (index < 0) return prepareWellFormed(input, settings);
  if ((settings.flag & U8_TEXTPREP_IGNORE_INVALID) === 0) {
    throw badText(
      'EILSEQ',
      index,
      `the input has a lone surrogate at index ${index}; ${KEEP_ADVICE}`,
    );
  }
  return input
    .split(LONE_SURROGATE)
    .map((part, place) => (place % 2 === 0 ? prepareWellFormed(part, settings) : part))
    .join('');
}

function prepareWellFormed(input: string, settings: Settings): string {
  const bytes =
    input.length * 3 <= encoded.length
      ? encoded.subarray(0, encoder.encodeInto(input, encoded).written)
      : encoder.encode(input);
  return decoder.decode(prepareBytes(bytes, settings));
}
