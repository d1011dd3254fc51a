import { PortError } from '@ports/core';
import { BLOCK_BYTES, Cell, Header, Run } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import { decode, type Kind, type Payload } from '../values/payload.js';

/**
 * The payloads' bytes. A cursor goes round them as in a ring, but steps over the blocks that are
 * still in use, so a payload is a chain of runs of blocks: nearly always a single one.
 */
export class PayloadBlocks {
  private readonly words: Int32Array;
  private readonly bytes: Buffer;
  private readonly runs: number;
  private readonly blockCount: number;

  constructor({ words, bytes, layout }: Region) {
    this.words = words;
    this.bytes = bytes.subarray(layout.payloads, layout.byteLength);
    this.runs = layout.runs;
    this.blockCount = layout.blockCount;
  }

  /**
   * Needs the send lock, and room within `maxBytes`. A run is linked to the cell before it is marked
   * as in use, so {@link free} finds all that an unfinished call took.
   */
  write(cell: number, payload: Pick<Payload, 'length' | 'writeTo'>): void {
    const { words, bytes, blockCount } = this;
    let link = cell + Cell.FirstRun;
    for (let written = 0; written < payload.length;) {
      const left = payload.length - written;
      const wanted = Math.ceil(left / BLOCK_BYTES);
      const first = this.nextFreeBlock();
      const most = Math.min(first + wanted, blockCount);
      let end = first + 1;
      while (end < most && words[this.runAt(end) + Run.Length] === 0) end++;

      const run = this.runAt(first);
      words[run + Run.Next] = 0;
      words[link] = first + 1;
      words[run + Run.Length] = end - first;
      words[Header.BlockCursor] = end;
      link = run + Run.Next;
      const target = end - first === wanted ? bytes : bytes.subarray(0, end * BLOCK_BYTES);
      payload.writeTo(target, first * BLOCK_BYTES, written);
      written += (end - first) * BLOCK_BYTES;
    }
  }

  /** Needs the send lock. May be repeated, as long as nothing is written in between. */
  free(cell: number): void {
    const { words } = this;
    for (let link = words[cell + Cell.FirstRun]; link !== 0;) {
      const run = this.runAt(link - 1);
      words[run + Run.Length] = 0;
      link = words[run + Run.Next];
    }
    words[cell + Cell.FirstRun] = 0;
  }

  /** Needs no lock if the caller holds the event. */
  decode(cell: number, kind: Kind): unknown {
    const { words, bytes } = this;
    const length = words[cell + Cell.Value];
    if (length === 0) return decode(kind, bytes, 0, 0);
    let block = words[cell + Cell.FirstRun] - 1;
    if (words[this.runAt(block) + Run.Next] === 0) {
      return decode(kind, bytes, block * BLOCK_BYTES, block * BLOCK_BYTES + length);
    }
    const pieces: Buffer[] = [];
    for (; block >= 0; block = words[this.runAt(block) + Run.Next] - 1) {
      const end = block + words[this.runAt(block) + Run.Length];
      pieces.push(bytes.subarray(block * BLOCK_BYTES, end * BLOCK_BYTES));
    }
    return decode(kind, Buffer.concat(pieces, length), 0, length);
  }

  /** The cursor is never inside a run, so it can step from one to the next. */
  private nextFreeBlock(): number {
    const { words } = this;
    let block = words[Header.BlockCursor];
    for (let steps = this.blockCount; steps >= 0; steps--) {
      if (block >= this.blockCount) block = 0;
      const length = words[this.runAt(block) + Run.Length];
      if (length === 0) return block;
      block += length;
    }
    throw new PortError('EPROTO', 'port_send', 'the port is damaged; stop its users and remove it');
  }

  private runAt(block: number): number {
    return this.runs + block * Run.Words;
  }
}
