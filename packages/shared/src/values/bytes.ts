/** Below this, a loop is faster than a call into the runtime. */
const LOOP_BELOW = 96;
/** From this on, `fill` makes up for its slower start. */
const FILL_FROM = 256;

/**
 * Copies bytes that fit into `target`. `Buffer.copy` moves shared memory a byte at a time unless
 * both sides are aligned alike, whereas `fill` is one `memcpy`.
 */
export function copyBytes(
  source: Buffer,
  start: number,
  end: number,
  target: Buffer,
  at: number,
): void {
  const length = end - start;
  if (length < LOOP_BELOW) {
    while (start < end) target[at++] = source[start++];
  } else if (length < FILL_FROM) {
    source.copy(target, at, start, end);
  } else {
    target.fill(length === source.length ? source : source.subarray(start, end), at, at + length);
  }
}

export function privateCopy(bytes: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  copyBytes(bytes, start, end, copy, 0);
  return copy;
}
