/** The bytes are not UTF-8. */
const ILLEGAL = -1;
/** The input ends inside a character, which more bytes could complete. */
export const INCOMPLETE = -2;
/** The first byte promises more bytes than are left, and those that are left are already wrong. */
const DOOMED = -3;

export const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

/** The illumos calls judge by the first byte alone whether the input ends inside a character. */
export const faultCode = (fault: number): 'EILSEQ' | 'EINVAL' =>
  fault === ILLEGAL ? 'EILSEQ' : 'EINVAL';

/** The code point at `at`, or a negative fault. Overlong forms and surrogates are illegal. */
export function decode(bytes: Uint8Array, at: number): number {
  const first = bytes[at];
  if (first < 0x80) return first;
  if (first < 0xc2 || first > 0xf4) return ILLEGAL;
  const left = bytes.length - at;
  if (left < (first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4)) {
    return canBeCompleted(bytes, at) ? INCOMPLETE : DOOMED;
  }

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

/** Of the bytes that a character lacks, only the second has limits that depend on the first. */
function canBeCompleted(bytes: Uint8Array, at: number): boolean {
  if (at + 1 === bytes.length) return true;
  const padded = Uint8Array.of(0, 0, 0x80, 0x80);
  padded.set(bytes.subarray(at));
  return decode(padded, 0) >= 0;
}

/** Code points, with each byte that is not UTF-8 as its negative. */
export function pointsOf(bytes: Uint8Array): number[] {
  const points: number[] = [];
  for (let at = 0; at < bytes.length;) {
    const found = decode(bytes, at);
    points.push(found < 0 ? -bytes[at] : found);
    at += found < 0 ? 1 : widthOf(found);
  }
  return points;
}

/** How many bytes a code point takes. */
export const widthOf = (point: number): number =>
  point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;

/** How many bytes to step over for what `decode` found at `at`. A fault never hides a character. */
export function spanOf(bytes: Uint8Array, at: number, found: number): number {
  if (found >= 0) return widthOf(found);
  let end = at + 1;
  while (found !== ILLEGAL && end < bytes.length && isContinuation(bytes[end])) end++;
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
