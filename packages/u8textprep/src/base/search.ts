import { native } from './native.js';
import { decode, isContinuation, widthOf } from './utf8.js';

/** Up to this many bytes, a loop is cheaper than a native call. */
const SHORT = 32;
/** The native check says only yes or no, so this bounds what a fault makes the loop read. */
const BLOCK = 32 * 1024;

/** The offset of the first byte that is not UTF-8, or the length. */
export function validLength(bytes: Uint8Array): number {
  const { length } = bytes;
  if (length > SHORT && native?.isUtf8(bytes)) return length;
  let at = 0;
  while (native && length - at > BLOCK) {
    let end = at + BLOCK;
    for (let back = 0; back < 3 && isContinuation(bytes[end]); back++) end--;
    if (!native.isUtf8(bytes.subarray(at, end))) break;
    at = end;
  }
  while (at < length) {
    const point = decode(bytes, at);
    if (point < 0) break;
    at += widthOf(point);
  }
  return at;
}

/** The offset of the first zero byte from `start` up to `end`, or -1. */
export function findZero(bytes: Uint8Array, start: number, end: number): number {
  if (native && end - start > 4 * SHORT) {
    return native.Buffer.from(bytes.buffer, bytes.byteOffset, end).indexOf(0, start);
  }
  for (let at = start; at < end; at++) if (bytes[at] === 0) return at;
  return -1;
}
