import { Cell, Header, Place } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import { Put } from '../queue/event-queue.js';
import { Kind, type Payload } from '../values/payload.js';
import type { PayloadBlocks } from './payload-blocks.js';
import type { Places } from './places.js';

/** Blocks are taken back this often even while there is room, so that no send has many to do. */
const RECLAIM_INTERVAL = 256;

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
    const { words, places } = this;
    const { kind, length } = payload;
    const tail = words[Header.Tail];
    const total = (words[places.at(tail - 1) + Place.SentBytes] + length) | 0;
    if (
      (tail & (RECLAIM_INTERVAL - 1)) === 0 ||
      this.check(tail, total, slots, bytes) !== Put.Done
    ) {
      this.reclaim();
      const outcome = this.check(tail, total, slots, bytes);
      if (outcome !== Put.Done) return outcome;
    }

    const cell = places.cell(places.cellNumberAt(tail));
    words[cell + Cell.Events] = events;
    words[cell + Cell.Tag] = (source << 8) | kind;
    words[cell + Cell.Position] = tail;
    if (kind === Kind.Number) this.floats[(cell + Cell.Value) >> 1] = payload.number;
    else words[cell + Cell.Value] = length;
    if (length > 0) this.writeBytes(cell, payload);
    words[places.at(tail) + Place.SentBytes] = total;
    Atomics.store(words, Header.Tail, tail + 1);
    return Put.Done;
  }

  /** Finishes a dead sender's reclaiming, and frees the blocks of the event that it was writing. */
  repair(): void {
    const { places } = this;
    this.reclaim();
    this.blocks.free(places.cell(places.cellNumberAt(this.words[Header.Tail])));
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
    const { words, places } = this;
    const freed = Atomics.load(words, Header.Freed);
    for (let at = words[Header.Reclaimed]; at !== freed; at = (at + 1) | 0) {
      const cell = places.cell(places.cellNumberAt(at));
      if (words[cell + Cell.FirstRun] !== 0) this.blocks.free(cell);
    }
    words[Header.Reclaimed] = freed;
  }
}
