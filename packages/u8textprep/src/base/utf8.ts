/** The bytes are not UTF-8. */
const ILLEGAL = -1;
/** The first byte promises more bytes than the input has left. */
export const INCOMPLETE = -2;

const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

export const faultCode = (fault: number): 'EILSEQ' | 'EINVAL' =>
  fault === ILLEGAL ? 'EILSEQ' : 'EINVAL';

/** The code point at `at`, or a negative fault. Overlong forms and surrogates are illegal. */
export function decode(bytes: Uint8Array, at: number): number {
  const first = bytes[at];
  if (first < 0x80) return first;
  if (first < 0xc2 || first > 0xf4) return ILLEGAL;
  const left = bytes.length - at;
  if (left < (first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4)) return INCOMPLETE;

  // Each of these is below 0x40 if its byte is a continuation.
  const second = bytes[at + 1] ^ 0x80;
  if (first < 0xe0) return second < 0x40 ? ((first & 0x1f) << 6) | second : ILLEGAL;
  const third = bytes[at + 2] ^ 0x80;
  if (first < 0xf0) {
    const point = ((first & 0xf) << 12) | (second << 6) | third;
    const inRange = point >= 0x800 && (point < 0xd800 || point > 0xdfff);
    return (second | third) < 0x40 && inRange ? point : ILLEGAL;
  }
  const fourth = bytes[at + 3] ^ 0x80;
  const point = ((first & 7) << 18) | (second << 12) | (third << 6) | fourth;
  return (second | third | fourth) < 0x40 && point >= 0x10000 && point <= 0x10ffff
    ? point
    : ILLEGAL;
}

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
  if (point < 0x800) {
    bytes[at++] = 0xc0 | (point >> 6);
  } else {
    if (point < 0x10000) {
      bytes[at++] = 0xe0 | (point >> 12);
    } else {
      bytes[at++] = 0xf0 | (point >> 18);
      bytes[at++] = 0x80 | ((point >> 12) & 0x3f);
    }
    bytes[at++] = 0x80 | ((point >> 6) & 0x3f);
  }
  bytes[at] = 0x80 | (point & 0x3f);
  return at + 1;
}
