const NEWLINE = 0x0a;
const RETURN = 0x0d;
const UTF8_MARK = Buffer.from('\ufeff');
const UTF16_MARKS: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };

/** Drops a byte-order mark, and turns the UTF-16 that one announces into UTF-8. */
async function* toUtf8(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (let chunk of input) {
    if (head) {
      chunk = head = Buffer.concat([head, chunk]);
      const encoding = UTF16_MARKS[head.toString('hex', 0, 2)];
      if (!encoding && head.length < UTF8_MARK.length && !head.includes(NEWLINE)) continue;
      if (encoding) decoder = new TextDecoder(encoding);
      if (UTF8_MARK.equals(head.subarray(0, 3))) chunk = head.subarray(3);
      head = undefined;
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
  yield head ?? Buffer.from(decoder?.decode() ?? '');
}

/**
 * Turns CRs into LFs if the input has no LF before it ends or outgrows `longest`. In other input a
 * lone CR is part of its line, as in a progress bar's output.
 */
async function* toLineFeeds(input: AsyncIterable<Buffer>, longest: number): AsyncGenerator<Buffer> {
  let endsWithReturn = false;
  const convert = (chunk: Buffer): Buffer => {
    const text = chunk.toString('latin1', endsWithReturn && chunk[0] === NEWLINE ? 1 : 0);
    if (chunk.length > 0) endsWithReturn = chunk.at(-1) === RETURN;
    return Buffer.from(text.replace(/\r\n?/g, '\n'), 'latin1');
  };
  let ending: number | undefined;
  const held: Buffer[] = [];
  let length = 0;
  for await (const chunk of input) {
    held.push(chunk);
    length += chunk.length;
    ending ??= chunk.includes(NEWLINE) ? NEWLINE : length > longest ? RETURN : undefined;
    if (ending) yield* ending === RETURN ? held.splice(0).map(convert) : held.splice(0);
  }
  yield* held.map(convert);
}

/**
 * Yields the lines of each chunk, without their endings. A line that outgrows `longest` is
 * yielded unfinished, and is the last.
 */
export async function* readLines(
  input: AsyncIterable<Buffer>,
  longest: number,
): AsyncGenerator<Buffer[]> {
  let pieces: Buffer[] = [];
  let unfinished = 0;
  for await (const chunk of toLineFeeds(toUtf8(input), longest + 1)) {
    const lines: Buffer[] = [];
    let start = 0;
    for (let end; (end = chunk.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      let line = chunk.subarray(start, end);
      if (unfinished > 0) line = Buffer.concat([...pieces, line]);
      lines.push(line.at(-1) === RETURN ? line.subarray(0, -1) : line);
      pieces = [];
      unfinished = 0;
    }
    pieces.push(chunk.subarray(start));
    unfinished += chunk.length - start;
    yield lines;
    // One byte more may be the CR of a CRLF.
    if (unfinished > longest + 1) break;
  }
  if (unfinished > 0) yield [Buffer.concat(pieces)];
}
