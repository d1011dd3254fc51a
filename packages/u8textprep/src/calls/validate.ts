import { checkBytes, checkFlag, isBytes } from '../base/arguments.js';
import {
  U8_VALIDATE_CHECK_ADDITIONAL,
  U8_VALIDATE_ENTIRE,
  U8_VALIDATE_UCS2_RANGE,
} from '../base/constants.js';
import { badArgument } from '../base/errors.js';
import { validLength } from '../base/search.js';
import { decode, faultCode, widthOf } from '../base/utf8.js';

/** What {@link u8Validate} found. */
export interface ValidateResult {
  /** The length in bytes of what was checked, or -1 on error. */
  length: number;
  /** Absent on success. */
  error?: 'EBADF' | 'EILSEQ' | 'EINVAL' | 'ERANGE';
}

const NONE: readonly Uint8Array[] = [];

/**
 * Checks that the first character is UTF-8, or with `U8_VALIDATE_ENTIRE` that all are
 * (`u8_validate`). Zero bytes, unassigned code points and noncharacters are valid.
 *
 * The result's `error` describes the first character at fault:
 * - `ERANGE`: its first byte is above F4, or above EF with `U8_VALIDATE_UCS2_RANGE`.
 * - `EINVAL`: the input ends inside it.
 * - `EILSEQ`: it is not UTF-8 in any other way.
 * - `EBADF`: an entry of the list starts there.
 *
 * @param flag `U8_VALIDATE_*` flags.
 * @param list Strings to refuse, such as `/` or `..`; used with `U8_VALIDATE_CHECK_ADDITIONAL`.
 * @throws `EINVAL` for an argument of the wrong type, and never for what the input holds.
 */
export function u8Validate(
  input: Uint8Array | null,
  flag: number,
  list?: readonly Uint8Array[] | null,
): ValidateResult {
  if (input !== null) checkBytes('u8_validate', 'input', input);
  checkFlag('u8_validate', flag);
  const forbidden = flag & U8_VALIDATE_CHECK_ADDITIONAL ? checkList(list ?? NONE) : NONE;
  if (input === null) return { length: 0 };

  const highestFirstByte = flag & U8_VALIDATE_UCS2_RANGE ? 0xef : 0xf4;
  const end = flag & U8_VALIDATE_ENTIRE ? input.length : Math.min(1, input.length);
  const wellFormedSuffices = end > 1 && highestFirstByte === 0xf4 && forbidden.length === 0;
  let at = wellFormedSuffices ? validLength(input) : 0;
  while (at < end) {
    if (input[at] > highestFirstByte) return { length: -1, error: 'ERANGE' };
    const point = decode(input, at);
    if (point < 0) return { length: -1, error: faultCode(point) };
    for (let index = 0; index < forbidden.length; index++) {
      if (startsAt(input, at, forbidden[index])) return { length: -1, error: 'EBADF' };
    }
    at += widthOf(point);
  }
  return { length: at };
}

function checkList(list: readonly Uint8Array[]): readonly Uint8Array[] {
  const given: unknown = list;
  if (Array.isArray(given) && given.findIndex((entry) => !isBytes(entry)) < 0) return list;
  throw badArgument('u8_validate', 'list', 'an array of Uint8Array', list);
}

/** An entry matches whole characters, so an empty or malformed one never does. */
function startsAt(input: Uint8Array, at: number, entry: Uint8Array): boolean {
  if (entry.length === 0 || at + entry.length > input.length) return false;
  for (let index = 0; index < entry.length; index++) {
    if (input[at + index] !== entry[index]) return false;
  }
  return validLength(entry) === entry.length;
}
