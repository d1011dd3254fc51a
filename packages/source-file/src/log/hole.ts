// A writer without O_APPEND keeps its position when its log is truncated, so its next write leaves
// a hole as long as the old log. Nobody wrote those NULs.
import { SAMPLE } from './mark.js';
import type { OpenFile } from './open-file.js';

const ZEROS = Buffer.alloc(64 * 1024);

const isZeros = (data: Buffer): boolean => data.equals(ZEROS.subarray(0, data.length));

/**
 * Where the data begins in a file that was truncated when it had `formerSize` bytes.
 * `undefined` while it has nothing but NULs.
 */
export function afterHole(file: OpenFile, formerSize: number): number | undefined {
  const length = Math.min(formerSize, SAMPLE);
  if (!isZeros(file.peek(0, length))) return 0;
  const before = file.peek(formerSize - length, length);
  let position = before.length === length && isZeros(before) ? formerSize : 0;
  for (;;) {
    const data = file.peek(position, ZEROS.length);
    if (data.length === 0) return file.isCompressed ? position : undefined;
    if (!isZeros(data)) return position + data.findIndex((byte) => byte !== 0);
    position += data.length;
  }
}
