import { decode, INCOMPLETE } from './utf8.js';

/** The C function that a call stands for. */
export type Syscall = 'u8_textprep_str' | 'u8_strcmp' | 'u8_validate';

/** What this package throws. Recognise it by `code`. */
export interface TextprepError extends Error {
  code: 'EINVAL' | 'EILSEQ' | 'E2BIG';
  syscall: Syscall;
  /** Where the text is at fault: bytes, or UTF-16 units in a string. Absent for a bad argument. */
  offset?: number;
}

function portError(code: TextprepError['code'], syscall: Syscall, cause: string): TextprepError {
  const error = Object.assign(new Error(`${code}: ${syscall}: ${cause}`), { code, syscall });
  error.name = 'PortError';
  return error;
}

function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 40));
  if (typeof value === 'bigint') return `${value}n`;
  if (Object(value) === value) return Object.prototype.toString.call(value);
  return String(value);
}

export function badArgument(
  syscall: Syscall,
  name: string,
  expected: string,
  value: unknown,
): TextprepError {
  return portError('EINVAL', syscall, `${name} must be ${expected}; got ${describe(value)}`);
}

export function badText(code: TextprepError['code'], offset: number, cause: string): TextprepError {
  return Object.assign(portError(code, 'u8_textprep_str', cause), { offset });
}

export const KEEP_ADVICE = "pass { invalid: 'keep' } to copy it unchanged";

/** `rest` is the input from the fault on. EINVAL means that more bytes could have mended it. */
export function notUtf8(rest: Uint8Array, offset: number): TextprepError {
  const cutShort = decode(rest, 0) === INCOMPLETE;
  const fault = cutShort ? 'ends inside the character' : 'is not UTF-8';
  const cause = `the input ${fault} at byte offset ${offset}; ${KEEP_ADVICE}`;
  return badText(cutShort ? 'EINVAL' : 'EILSEQ', offset, cause);
}
