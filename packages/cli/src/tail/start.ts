import type { Extent } from './extent.js';

/** Reads from one file. It gives fewer bytes at the end. */
export type ReadAt = (position: number, length: number) => Buffer;

const STEP = 64 * 1024;

/** Passes up to `count` lines. Returns where it stopped, and how many it has yet to pass. */
export function skipLines(
  chunk: Buffer,
  count: number,
  delimiter: number,
): [offset: number, left: number] {
  let offset = 0;
  for (; count > 0; count--) {
    offset = chunk.indexOf(delimiter, offset) + 1;
    if (offset === 0) return [chunk.length, count];
  }
  return [offset, 0];
}

function afterLines(read: ReadAt, size: number, count: number, delimiter: number): number {
  for (let position = 0; position < size; position += STEP) {
    const chunk = read(position, Math.min(STEP, size - position));
    const [offset, left] = skipLines(chunk, count, delimiter);
    if (left === 0) return position + offset;
    count = left;
  }
  return size;
}

function beforeLastLines(read: ReadAt, size: number, count: number, delimiter: number): number {
  if (count === 0) return size;
  // The last byte belongs to the last line, whether or not it ends one.
  for (let end = size - 1; end > 0; end -= STEP) {
    const position = Math.max(0, end - STEP);
    const chunk = read(position, end - position);
    for (let at = chunk.length; at > 0 && (at = chunk.lastIndexOf(delimiter, at - 1)) >= 0;) {
      if (--count === 0) return position + at + 1;
    }
  }
  return 0;
}

/** The offset of the first byte to print, in a file of `size` bytes. */
export function findStart(read: ReadAt, size: number, extent: Extent, delimiter = 0x0a): number {
  const { unit, fromStart, count } = extent;
  const skipped = Math.max(0, count - 1);
  if (unit === 'bytes') return fromStart ? Math.min(size, skipped) : Math.max(0, size - count);
  return fromStart
    ? afterLines(read, size, skipped, delimiter)
    : beforeLastLines(read, size, count, delimiter);
}
