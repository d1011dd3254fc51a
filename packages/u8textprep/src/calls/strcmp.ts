import { checkBytes, checkFlag, checkVersion } from '../base/arguments.js';
import { commonPrefix } from '../base/bytes.js';
import { U8_STRCMP_CS, U8_UNICODE_LATEST } from '../base/constants.js';
import { Operand } from '../engine/operand.js';
import { badArgument } from '../base/errors.js';
import { CASE_BITS, isContradictory } from '../base/flags.js';
import { planFor } from '../engine/plans.js';
import { isVersion } from '../unicode/versions.js';
import { decode, faultCode, spanOf } from '../base/utf8.js';

/** What {@link u8Strcmp} found. */
export interface StrcmpResult {
  /** -1, 0 or 1, as the first string sorts before, with or after the second. Always meaningful. */
  order: number;
  /** Absent when both strings and all the arguments are sound. */
  error?: 'EBADF' | 'EILSEQ' | 'EINVAL' | 'ERANGE';
}

/**
 * Compares two UTF-8 strings byte by byte, after preparing each as `u8TextprepStr` would
 * (`u8_strcmp`). A string ends at its first zero byte.
 *
 * There is always an `order`. The result's `error` is the last of these that applies:
 * - `ERANGE`: there is no such version; the latest was used.
 * - `EBADF`: the flag asks for two case rules, or for no single form; `U8_STRCMP_CS` was used.
 * - `EILSEQ` or `EINVAL`: a string has bytes that are not UTF-8, or ends inside a character; they
 *   were compared as they are.
 *
 * @param n Use at most this many bytes of each input; 0 means all.
 * @param flag `U8_STRCMP_*` flags.
 * @param version A `U8_UNICODE_*` constant.
 * @throws `EINVAL` for an argument of the wrong type, and never for what the strings hold.
 */
export function u8Strcmp(
  a: Uint8Array,
  b: Uint8Array,
  n: number,
  flag: number,
  version: number,
): StrcmpResult {
  checkBytes('u8_strcmp', 'a', a);
  checkBytes('u8_strcmp', 'b', b);
  if (!Number.isInteger(n) || n < 0) {
    throw badArgument('u8_strcmp', 'n', 'a count of bytes, or 0 for all', n);
  }
  checkFlag('u8_strcmp', flag);
  checkVersion('u8_strcmp', version);

  let error: StrcmpResult['error'];
  if (!isVersion(version)) {
    error = 'ERANGE';
    version = U8_UNICODE_LATEST;
  }
  if (isContradictory(flag) || (flag & U8_STRCMP_CS && flag & CASE_BITS)) {
    error = 'EBADF';
    flag = U8_STRCMP_CS;
  }

  const plan = planFor(flag, version);
  const left = new Operand(plan, atMost(n, a));
  const right = new Operand(plan, atMost(n, b));
  let same = 0;
  do same = commonPrefix(left.output, right.output, same);
  while (left.extendPast(same) || right.extendPast(same));

  const order = Math.sign(byteAt(left.output, same) - byteAt(right.output, same));
  error = lastFaultUpTo(same, left, right) ?? left.firstFault() ?? right.firstFault() ?? error;
  return error ? { order, error } : { order };
}

const byteAt = (bytes: Uint8Array, at: number): number => (at < bytes.length ? bytes[at] : -1);

const atMost = (n: number, bytes: Uint8Array): Uint8Array =>
  n === 0 || n >= bytes.length ? bytes : bytes.subarray(0, n);

/** The last fault met on the way to the deciding byte, which is the one that C reports. */
function lastFaultUpTo(deciding: number, left: Operand, right: Operand): StrcmpResult['error'] {
  if (left.invalid + right.invalid === 0) return undefined;
  let error: StrcmpResult['error'];
  let errorAt = -1;
  for (const { output } of [left, right]) {
    for (let at = 0; at <= deciding && at < output.length;) {
      const found = decode(output, at);
      if (found < 0 && at >= errorAt) {
        error = faultCode(found);
        errorAt = at;
      }
      at += spanOf(output, at, found);
    }
  }
  return error;
}
