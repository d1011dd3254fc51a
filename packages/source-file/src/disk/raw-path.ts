import { isUtf8 } from 'node:buffer';
import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidArgument } from '@ports/core/validate';

/**
 * A path's bytes, one to a character. Unlike a UTF-8 string it holds any name, and unlike a Buffer
 * it can be split, compared and used as a key.
 */
export type RawPath = string;

const NON_ASCII = /[\u0080-\uffff]/;

export function toRaw(path: string | Buffer): RawPath {
  if (typeof path !== 'string') return path.toString('latin1');
  return NON_ASCII.test(path) ? Buffer.from(path).toString('latin1') : path;
}

/** The form that `node:fs` takes. */
export function toNative(path: RawPath): string | Buffer {
  return NON_ASCII.test(path) ? Buffer.from(path, 'latin1') : path;
}

/** Does not normalise: what `..` means after a symbolic link is for the file system to say. */
export function childOf(directory: RawPath, name: RawPath): RawPath {
  return directory.endsWith(sep) ? directory + name : directory + sep + name;
}

function spellName(name: RawPath): string {
  const bytes = Buffer.from(name, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return name.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
}

/**
 * A path as users get it. Unlike plain decoding, this never spells two paths alike: each high byte
 * of a name that is not UTF-8 becomes a lone surrogate.
 */
export function spell(path: RawPath): string {
  return NON_ASCII.test(path) ? path.split(sep).map(spellName).join(sep) : path;
}

/** The path in quotes, with control characters escaped. */
export function quote(path: RawPath): string {
  return JSON.stringify(toNative(path).toString()).replace(
    /[\p{Cc}\p{Bidi_Control}]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/**
 * Returns a string as it is, a URL as a string, and bytes as a copy.
 * @throws `EINVAL`.
 */
export function checkPath(syscall: string, path: unknown): string | Buffer {
  const checked = path instanceof Uint8Array ? Buffer.from(path) : fromUrl(path);
  if ((typeof checked === 'string' || Buffer.isBuffer(checked)) && !checked.includes('\0')) {
    return checked;
  }
  const expected = 'a string, a Buffer or a local file: URL, with no NUL in it';
  throw invalidArgument(syscall, 'path', expected, path instanceof URL ? path.href : path);
}

function fromUrl(path: unknown): unknown {
  try {
    return path instanceof URL ? fileURLToPath(path) : path;
  } catch {
    return undefined;
  }
}
