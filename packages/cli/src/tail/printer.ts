import { escapeText } from '../escape.js';
import { write } from '../output.js';
import { MAX_LINE, type TailOptions } from './options.js';

/** A piece of a long line may have stopped short of a UTF-8 character. */
const SHORTEST_PIECE = MAX_LINE - 3;

/** Writes the inputs' bytes, with headers where the input changes. Calls may overlap. */
export class Printer {
  /** The input whose name heads the latest output. */
  private current: string | undefined = undefined;
  private hasPrintedHeader = false;
  private isInLongLine = false;

  constructor(private readonly options: TailOptions) {}

  /** @param input Tells inputs apart, where `name` does not. Without `data`, it prints a header. */
  print(input: string, name: string, data?: Buffer): Promise<unknown> {
    const { headers, wholeLines, delimiter } = this.options;
    const parts: (string | Buffer)[] = [];
    if (input !== this.current) {
      if (this.isInLongLine) parts.push(Buffer.of(delimiter));
      if (headers) parts.push(`${this.hasPrintedHeader ? '\n' : ''}==> ${escapeText(name)} <==\n`);
      this.hasPrintedHeader = true;
      this.isInLongLine = false;
      this.current = input;
    }
    if (data && data.length > 0) {
      parts.push(data);
      const isOpen = wholeLines && data.at(-1) !== delimiter;
      this.isInLongLine = isOpen && data.length >= SHORTEST_PIECE;
      // Its file is done with, and the next one's first line must not be joined to it.
      if (isOpen && !this.isInLongLine) parts.push(Buffer.of(delimiter));
    }
    return Promise.all(parts.map(write));
  }

  /** Has the next output begin with a header. */
  forgetInput(): void {
    if (!this.isInLongLine) this.current = undefined;
  }
}
