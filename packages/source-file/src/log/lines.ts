import type { OpenFile } from './open-file.js';

/** How data is cut into whole lines. */
export interface Lines {
  /** The byte that ends a line. */
  readonly delimiter: number;
  /** The most bytes in a line, with its delimiter. */
  readonly maxLine: number;
}

const STEP = 64 * 1024;

/** Shortens a piece that would end inside a UTF-8 character. */
function toWholeCharacters(data: Buffer, length: number): number {
  for (let back = 1; back <= 3 && back < length; back++) {
    const byte = data[length - back];
    if (byte >= 0xc0)
      return (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) > back ? length - back : length;
    if (byte < 0x80) break;
  }
  return length;
}

/** How much of `data` makes an event: whole lines, or else one piece of a line that is too long. */
export function wholeLinesIn(data: Buffer, { delimiter, maxLine }: Lines): number {
  let length = 0;
  while (length < data.length) {
    const last = data.subarray(length, length + maxLine).lastIndexOf(delimiter);
    if (last < 0) break;
    length += last + 1;
  }
  return length === 0 && data.length >= maxLine ? toWholeCharacters(data, maxLine) : length;
}

/** Where the line that holds `offset` begins; `offset` itself if that line is too long. */
export function startOfLine(file: OpenFile, offset: number, { delimiter, maxLine }: Lines): number {
  const floor = Math.max(0, offset - maxLine);
  for (let end = offset; end > floor; end -= STEP) {
    const position = Math.max(floor, end - STEP);
    const last = file.peek(position, end - position).lastIndexOf(delimiter);
    if (last >= 0) return position + last + 1;
  }
  return floor === 0 ? 0 : offset;
}
