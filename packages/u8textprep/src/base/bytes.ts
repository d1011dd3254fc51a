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

export function concat(parts: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** How many leading bytes the two have in common, given that they share the first `at`. */
export function commonPrefix(a: ArrayLike<number>, b: ArrayLike<number>, at = 0): number {
  const shorter = Math.min(a.length, b.length);
  while (at < shorter && a[at] === b[at]) at++;
  return at;
}
