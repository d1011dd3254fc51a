import { commit } from '../layout/commit.js';
import { Cell, Header, Place } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import { Put } from '../queue/event-queue.js';
import type { EncodedBatch } from '../values/batch.js';
import { copyBytes } from '../values/bytes.js';
import { Kind, type Payload } from '../values/payload.js';
import type { PayloadBlocks } from './payload-blocks.js';
import type { Places } from './places.js';

/** Blocks are taken back this often even while there is room, so that no send has many to do. */
const RECLAIM_INTERVAL = 256;

/** One value's bytes among those of its batch. */
class BatchPiece {
  start = 0;
  length = 0;

  constructor(private readonly bytes: Buffer) {}

  writeTo(target: Buffer, at: number, from = 0): number {
    const count = Math.min(this.length - from, target.length - at);
    copyBytes(this.bytes, this.start + from, this.start + from + count, target, at);
    return count;
  }
}

/**
 * The senders' side of an acknowledging queue; all of it needs the send lock. Only senders touch the
 * blocks: they free those of acknowledged events, up to the position `Reclaimed`.
 */
export class CellWriter {
  private readonly words: Int32Array;
  private readonly floats: Float64Array;

  constructor(
    { words, floats }: Region,
    private readonly places: Places,
    private readonly blocks: PayloadBlocks,
  ) {
    this.words = words;
    this.floats = floats;
  }

  put(source: number, events: number, payload: Payload, slots: number, bytes: number): Put {
    const { words } = this;
    const { kind, length } = payload;
    const tail = words[Header.Tail];
    const total = (words[this.places.at(tail - 1) + Place.SentBytes] + length) | 0;
    if (
      (tail & (RECLAIM_INTERVAL - 1)) === 0 ||
      this.check(tail, total, slots, bytes) !== Put.Done
    ) {
      this.reclaim();
      const outcome = this.check(tail, total, slots, bytes);
      if (outcome !== Put.Done) return outcome;
    }
    const value = kind === Kind.Number ? payload.number : length;
    const cell = this.writeCell(tail, source, events, kind, value, total);
    if (length > 0) this.writeBytes(cell, payload);
    commit(words, Header.Tail, tail + 1);
    return Put.Done;
  }

  putMany(source: number, events: number, batch: EncodedBatch, count: number): void {
    const { words } = this;
    const { kinds, values } = batch;
    this.reclaim();
    const tail = words[Header.Tail];
    const total = words[this.places.at(tail - 1) + Place.SentBytes];
    const piece = new BatchPiece(batch.bytes);
    for (let index = 0; index < count; index++) {
      const kind: Kind = kinds[index];
      piece.start += piece.length;
      piece.length = kind > Kind.Number ? values[index] | 0 : 0;
      const sent = total + piece.start + piece.length;
      const cell = this.writeCell(tail + index, source, events, kind, values[index], sent);
      if (piece.length > 0) this.blocks.write(cell, piece);
    }
    commit(words, Header.Tail, tail + count);
  }

  /** Finishes an unfinished reclaiming, and frees the blocks of events that were never sent. */
  repair(): void {
    const { words } = this;
    this.reclaim();
    this.freeBlocks(words[Header.Tail], (words[Header.Reclaimed] + this.places.count) | 0);
  }

  /** @param value The number, or the length of the bytes. Returns the cell's first word. */
  private writeCell(
    position: number,
    source: number,
    events: number,
    kind: Kind,
    value: number,
    total: number,
  ): number {
    const { words, places } = this;
    const cell = places.cell(places.cellNumberAt(position));
    words[cell + Cell.Events] = events;
    words[cell + Cell.Tag] = (source << 8) | kind;
    words[cell + Cell.Position] = position;
    if (kind === Kind.Number) this.floats[(cell + Cell.Value) >> 1] = value;
    else words[cell + Cell.Value] = value;
    words[places.at(position) + Place.SentBytes] = total;
    return cell;
  }

  private writeBytes(cell: number, payload: Payload): void {
    try {
      this.blocks.write(cell, payload);
    } catch (error) {
      this.blocks.free(cell);
      throw error;
    }
  }

  private check(tail: number, total: number, slots: number, bytes: number): Put {
    const { words } = this;
    const reclaimed = words[Header.Reclaimed];
    if (((tail - reclaimed) | 0) >= slots) return Put.NoSlot;
    const used = (total - words[this.places.at(reclaimed - 1) + Place.FreedBytes]) >>> 0;
    return used > bytes ? Put.NoBytes : Put.Done;
  }

  private reclaim(): void {
    const { words } = this;
    const freed = Atomics.load(words, Header.Freed);
    this.freeBlocks(words[Header.Reclaimed], freed);
    words[Header.Reclaimed] = freed;
  }

  private freeBlocks(from: number, to: number): void {
    const { words, places } = this;
    for (let position = from; position !== to; position = (position + 1) | 0) {
      const cell = places.cell(places.cellNumberAt(position));
      if (words[cell + Cell.FirstRun] !== 0) this.blocks.free(cell);
    }
  }
}
