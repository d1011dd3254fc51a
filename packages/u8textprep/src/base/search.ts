import { native } from './native.js';
import { decode, isContinuation, widthOf } from './utf8.js';

/** Up to this many bytes, a loop is cheaper than a native call. */
const SHORT = 32;
/** The native check says only yes or no, so this bounds what a fault makes the loop read. */
const BLOCK = 32 * 1024;

/** The offset of the first byte that is not UTF-8, or the length. */
export function validLength(bytes: Uint8Array): number {
  const { length } = bytes;
  let at = 0;
  while (native && length - at > SHORT) {
    let end = Math.min(length, at + BLOCK);
    for (let back = 0; back < 3 && end < length && isContinuation(bytes[end]); back++) end--;
    if (!native.isUtf8(end - at === length ? bytes : bytes.subarray(at, end))) break;
    at = end;
  }
  while (at < length) {
    const point = decode(bytes, at);
    if (point < 0) break;
    at += widthOf(point);
  }
  return at;
}

/** The offset of the first zero byte, or the length. */
export function lengthBeforeZero(bytes: Uint8Array): number {
  const at =
    native && bytes.length > 4 * SHORT
      ? native.Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).indexOf(0)
      : bytes.indexOf(0);
  return at < 0 ? bytes.length : at;
}
