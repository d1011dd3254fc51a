import { badArgument, type Syscall } from './errors.js';

/** Also recognises an array from another realm, such as a `vm` context. */
export function isBytes(value: unknown): value is Uint8Array {
  return (
    value instanceof Uint8Array ||
    (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array')
  );
}

export function checkBytes(syscall: Syscall, name: string, value: unknown): void {
  if (!isBytes(value)) throw badArgument(syscall, name, 'a Uint8Array', value);
}

export function checkFlag(syscall: Syscall, flag: number): void {
  if (typeof flag !== 'number' || ((flag | 0) !== flag && flag >>> 0 !== flag)) {
    throw badArgument(syscall, 'flag', 'a 32-bit integer made of U8_* flags', flag);
  }
}

/** A number that names no version is not refused here: it is an ordinary ERANGE result. */
export function checkVersion(syscall: Syscall, version: number): void {
  if (typeof version !== 'number') {
    throw badArgument(syscall, 'version', 'one of the U8_UNICODE_* numbers', version);
  }
}

export function checkOptions(options: unknown): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw badArgument('u8_textprep_str', 'options', 'an object', options);
  }
}
