/** Up to this many bytes, a loop is cheaper than making a view to copy from. */
const SHORT_COPY = 64;

/** Copies `source[start..end)` to `target` at `at`. */
export function copy(
  source: Uint8Array,
  start: number,
  end: number,
  target: Uint8Array,
  at: number,
): void {
  if (start === 0 && end === source.length) target.set(source, at);
  else if (end - start > SHORT_COPY) target.set(source.subarray(start, end), at);
  else while (start < end) target[at++] = source[start++];
}

/** A new array of `length` bytes that begins with `source[0..used)`. */
export function resized(source: Uint8Array, used: number, length: number): Uint8Array {
  const target = new Uint8Array(length);
  copy(source, 0, used, target, 0);
  return target;
}

/** How many leading bytes the two have in common. */
export function commonPrefix(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const shorter = Math.min(a.length, b.length);
  let at = 0;
  while (at < shorter && a[at] === b[at]) at++;
  return at;
}
