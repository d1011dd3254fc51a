import { checkBytes, checkFlag, checkVersion } from '../base/arguments.js';
import { convert } from '../engine/convert.js';
import { isContradictory } from '../base/flags.js';
import { planFor } from '../engine/plans.js';
import { isVersion } from '../unicode/versions.js';
import { SHORT_INPUT } from '../engine/workspace.js';

/** What {@link u8TextprepStr} did. The counts are exact after an error too. */
export interface TextprepStrResult {
  /** Input bytes consumed. After an error, the offset of what is at fault or did not fit. */
  read: number;
  /** Output bytes written. The rest of the output is untouched. */
  written: number;
  /** Illegal bytes, plus one for an incomplete last character, copied by IGNORE_INVALID. */
  invalid: number;
  /** Absent on success. */
  error?: 'E2BIG' | 'EBADF' | 'EILSEQ' | 'EINVAL' | 'ERANGE';
}

const refusal = (error: TextprepStrResult['error']): TextprepStrResult => ({
  read: 0,
  written: 0,
  invalid: 0,
  error,
});

function overlaps(a: Uint8Array, b: Uint8Array): boolean {
  return (
    a.buffer === b.buffer &&
    a.byteOffset < b.byteOffset + b.length &&
    b.byteOffset < a.byteOffset + a.length
  );
}

/**
 * Maps the case of UTF-8 text and then normalizes it, from one array into another
 * (`u8_textprep_str`). Without `U8_TEXTPREP_IGNORE_NULL`, a zero byte ends the input.
 *
 * The result's `error` is, in the order checked:
 * - `ERANGE`: there is no such version.
 * - `EBADF`: the flag asks for both cases, or for no single form.
 * - `EILSEQ`: the bytes at `read` are not UTF-8.
 * - `EINVAL`: the input ends inside the character at `read`.
 * - `E2BIG`: the next sequence does not fit. Going on from `read` gives the bytes of one big call.
 *
 * @param flag `U8_TEXTPREP_*` flags.
 * @param version A `U8_UNICODE_*` constant.
 * @throws `EINVAL` for an argument of the wrong type, and never for what the input holds.
 */
export function u8TextprepStr(
  input: Uint8Array | null,
  output: Uint8Array | null,
  flag: number,
  version: number,
): TextprepStrResult {
  if (input !== null) checkBytes('u8_textprep_str', 'input', input);
  if (output !== null) checkBytes('u8_textprep_str', 'output', output);
  checkFlag('u8_textprep_str', flag);
  checkVersion('u8_textprep_str', version);

  if (!isVersion(version)) return refusal('ERANGE');
  if (isContradictory(flag)) return refusal('EBADF');
  if (input === null || input.length === 0) return { read: 0, written: 0, invalid: 0 };
  if (output === null) return refusal('E2BIG');
  // A short input is all read before any output leaves the stage.
  if (input.length > SHORT_INPUT && overlaps(input, output)) input = new Uint8Array(input);
  return convert(planFor(flag, version), flag, input, output);
}
