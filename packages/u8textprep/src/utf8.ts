/** The bytes are not UTF-8. */
export const ILLEGAL = -1;
/** The first byte promises more bytes than the input has left. */
export const INCOMPLETE = -2;

export const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

export const faultCode = (fault: number): 'EILSEQ' | 'EINVAL' =>
  fault === ILLEGAL ? 'EILSEQ' : 'EINVAL';

/** The code point at `at`, or a negative fault. Overlong forms and surrogates are illegal. */
export function decode(bytes: Uint8Array, at: number): number {
  const first = bytes[at];
  if (first < 0x80) return first;
  if (first < 0xc2 || first > 0xf4) return ILLEGAL;
  const length = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
  if (at + length > bytes.length) return INCOMPLETE;
  let point = first & (0x7f >> length);
  for (let index = 1; index < length; index++) {
    const byte = bytes[at + index];
    if (!isContinuation(byte)) return ILLEGAL;
    point = (point << 6) | (byte & 0x3f);
  }
  return isScalar(point) && widthOf(point) === length ? point : ILLEGAL;
}

const isScalar = (point: number): boolean => point <= 0x10ffff && point >> 11 !== 0xd800 >> 11;

/** How many bytes a code point takes. */
export const widthOf = (point: number): number =>
  point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;

/** How many bytes to step over for what `decode` found at `at`. A fault never hides a character. */
export function spanOf(bytes: Uint8Array, at: number, found: number): number {
  if (found >= 0) return widthOf(found);
  let end = at + 1;
  while (found === INCOMPLETE && end < bytes.length && isContinuation(bytes[end])) end++;
  return end - at;
}

/** Writes a code point at `at` and returns the position after it. */
export function encode(point: number, bytes: Uint8Array, at: number): number {
  if (point < 0x80) {
    bytes[at] = point;
    return at + 1;
  }
  const width = widthOf(point);
  for (let index = width - 1; index > 0; index--, point >>= 6) {
    bytes[at + index] = 0x80 | (point & 0x3f);
  }
  bytes[at] = (0xff00 >> width) | point;
  return at + width;
}
