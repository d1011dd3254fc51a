import { decodeName } from '../names/name-text.js';

const LINE_FEED = 0x0a;
/** A record is quoted up to this many bytes on either side of the place: a whole path. */
const QUOTED_BYTES = 4096;

function countOf(byte: number, bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(byte); at >= 0; at = bytes.indexOf(byte, at + 1)) count++;
  return count;
}

/** A finding that waits for the end of its line or record. */
interface Mark {
  finding: string;
  line: number;
  record: number;
  offset: number;
  before: Buffer;
  after: Buffer;
}

/** Follows the place in a file, by lines and by records that end in a zero byte. */
export class Place {
  line = 1;
  private record = 1;
  private offset = 0;
  /** The record in hand, as far as it has been passed. */
  private before: Buffer = Buffer.alloc(0);
  private marked: Mark | undefined;

  /** `report` gets a finding, headed by the number of its line or record. */
  constructor(private readonly report: (text: string) => void) {}

  /** The number of the record or of the line, whichever the file is made of. */
  get number(): number {
    return this.inRecords ? this.record : this.line;
  }

  /** A name may hold a line feed, and a text a stray zero byte, so the commoner one decides. */
  private get inRecords(): boolean {
    return this.record > 1 && this.record >= this.line;
  }

  pass(input: Uint8Array): void {
    const bytes = Buffer.from(input.buffer, input.byteOffset, input.length);
    this.line += countOf(LINE_FEED, bytes);
    this.record += countOf(0, bytes);
    this.offset += bytes.length;
    const recent = Buffer.concat([this.before, bytes.subarray(-QUOTED_BYTES)]).subarray(
      -QUOTED_BYTES,
    );
    this.before = recent.subarray(recent.lastIndexOf(0) + 1);

    const { marked } = this;
    if (!marked) return;
    marked.after = Buffer.concat([marked.after, bytes.subarray(0, QUOTED_BYTES)]);
    const ended = this.inRecords ? this.record > marked.record : this.line > marked.line;
    if (ended || marked.after.length >= QUOTED_BYTES) this.end();
  }

  mark(finding: string): void {
    const { line, record, offset, before } = this;
    this.marked = { finding, line, record, offset, before, after: Buffer.alloc(0) };
  }

  /** Reports the finding that is waiting, if any. */
  end(): void {
    if (!this.marked) return;
    const { finding, line, record, offset, before, after } = this.marked;
    this.marked = undefined;
    const zero = after.indexOf(0);
    const exact = `${finding} at byte offset ${offset}`;
    if (this.inRecords) {
      const text = decodeName(Buffer.concat([before, zero < 0 ? after : after.subarray(0, zero)]));
      this.report(`${record}: ${exact}, in the record "${text}"`);
    } else {
      // A file without line feeds is all one line.
      this.report(`${line}: ${line === 1 ? exact : finding}`);
    }
  }
}
