import type { Extent } from './extent.js';

/** Reads from one file. It gives fewer bytes at the end, and none once there is no point. */
export type ReadAt = (position: number, length: number) => Promise<Buffer>;

const NEWLINE = 0x0a;
const STEP = 64 * 1024;

async function afterLines(read: ReadAt, size: number, count: number): Promise<number> {
  for (let position = 0; count > 0 && position < size; position += STEP) {
    const chunk = await read(position, Math.min(STEP, size - position));
    if (chunk.length === 0) break;
    for (let at = -1; (at = chunk.indexOf(NEWLINE, at + 1)) >= 0;) {
      if (--count === 0) return position + at + 1;
    }
  }
  return count > 0 ? size : 0;
}

async function beforeLastLines(read: ReadAt, size: number, count: number): Promise<number> {
  if (count === 0) return size;
  // The last byte belongs to the last line, whether or not it is a newline.
  for (let end = size - 1; end > 0; end -= STEP) {
    const position = Math.max(0, end - STEP);
    const chunk = await read(position, end - position);
    if (chunk.length === 0) break;
    for (let at = chunk.length; at > 0 && (at = chunk.lastIndexOf(NEWLINE, at - 1)) >= 0;) {
      if (--count === 0) return position + at + 1;
    }
  }
  return 0;
}

/** The offset of the first byte to print, in a file of `size` bytes. */
export async function findStart(read: ReadAt, size: number, extent: Extent): Promise<number> {
  const { unit, fromStart, count } = extent;
  const skipped = Math.max(0, count - 1);
  if (unit === 'bytes') return fromStart ? Math.min(size, skipped) : Math.max(0, size - count);
  return fromStart ? afterLines(read, size, skipped) : beforeLastLines(read, size, count);
}
