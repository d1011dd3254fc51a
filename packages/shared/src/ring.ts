import type { SourceEvent } from '@ports/core';
import { Cell, Header } from './layout.js';
import type { Names } from './names.js';
import { decode, Kind, type Payload } from './payload.js';
import type { Region } from './region.js';

/** Holds the bytes of a batch between the copy and the decoding. */
const batchBytes = Buffer.allocUnsafeSlow(256 * 1024);

/**
 * The queue of posted events: a ring of cells, and a ring of their payloads' bytes. Each side
 * changes it by writing one word, so a death at any instant leaves it whole.
 */
export class Ring {
  private readonly words: Int32Array;
  private readonly floats: Float64Array;
  private readonly payloads: Buffer;
  private readonly cells: number;
  private readonly mask: number;
  private readonly maxEvents: number;
  /** The head and its byte total as last read. Stale values only understate the room. */
  private knownHead = 0;
  private knownHeadTotal = 0;
  /** The tail after our last put. If it has moved, the head may be too old to compare. */
  private ownTail: number | undefined = undefined;

  constructor(
    { words, floats, bytes, layout }: Region,
    private readonly names: Names,
    private readonly onUndecodable: (cause: unknown) => void,
  ) {
    this.words = words;
    this.floats = floats;
    this.payloads = bytes.subarray(layout.payloads, layout.payloads + layout.maxBytes);
    this.cells = layout.cells;
    this.mask = layout.cellCount - 1;
    this.maxEvents = layout.maxEvents;
  }

  get head(): number {
    return Atomics.load(this.words, Header.Head);
  }

  get tail(): number {
    return Atomics.load(this.words, Header.Tail);
  }

  get pending(): number {
    const { head } = this;
    return Math.min((this.tail - head) >>> 0, this.maxEvents);
  }

  /** How many pending events were put before the tail was at `position`. */
  countBefore(position: number): number {
    const distance = (position - this.head) | 0;
    return distance > 0 && distance <= this.maxEvents ? distance : 0;
  }

  /** Needs the send lock. Returns `false` if that would make more than `limit` events or too many bytes. */
  put(source: number, events: number, payload: Payload, limit: number): boolean {
    const { words } = this;
    const { kind, length } = payload;
    const tail = words[Header.Tail];
    const previous = this.cellAt(tail - 1);
    const total = (words[previous + Cell.Total] + length) | 0;
    if (tail !== this.ownTail || !this.fits(tail, total, limit)) {
      this.knownHead = this.head;
      this.knownHeadTotal = words[this.cellAt(this.knownHead - 1) + Cell.Total];
      if (!this.fits(tail, total, limit)) return false;
    }

    const cell = this.cellAt(tail);
    const start = words[previous + Cell.End];
    words[cell + Cell.Events] = events;
    words[cell + Cell.Tag] = (source << 8) | kind;
    words[cell + Cell.End] = length === 0 ? start : this.writeBytes(start, payload);
    words[cell + Cell.Total] = total;
    if (kind === Kind.Number) this.floats[(cell + Cell.Value) >> 1] = payload.number;
    else words[cell + Cell.Value] = length;
    this.ownTail = (tail + 1) | 0;
    Atomics.store(words, Header.Tail, this.ownTail);
    return true;
  }

  /**
   * Needs no lock. It copies first and claims afterwards: if the head has not moved, nothing that
   * was copied can have been overwritten.
   */
  take(min: number, max: number): SourceEvent[] {
    for (;;) {
      const { head } = this;
      const pending = Math.min((this.tail - head) >>> 0, this.maxEvents);
      if (pending < min || pending === 0) return [];
      const count = pending < max ? pending : max | 0;
      const encoded: number[] = [];
      const events = this.readCells(head, count, encoded);
      const bytes = encoded.length > 0 ? this.readBytes(head, count) : batchBytes;
      if (Atomics.compareExchange(this.words, Header.Head, head, (head + count) | 0) === head) {
        this.decodeAll(events, encoded, bytes);
        return events;
      }
    }
  }

  private fits(tail: number, total: number, limit: number): boolean {
    return (
      ((tail - this.knownHead) | 0) < limit &&
      (total - this.knownHeadTotal) >>> 0 <= this.payloads.length
    );
  }

  private cellAt(position: number): number {
    return this.cells + (position & this.mask) * Cell.Words;
  }

  /** Returns where the bytes end. */
  private writeBytes(start: number, payload: Payload): number {
    const { payloads } = this;
    const written = payload.writeTo(payloads, start);
    if (written < payload.length) payload.writeTo(payloads, 0, written);
    return (start + payload.length) % payloads.length;
  }

  /** Adds index, kind and length to `encoded` for each event whose `user` is in the byte ring. */
  private readCells(head: number, count: number, encoded: number[]): SourceEvent[] {
    const { words, floats, names } = this;
    const events = new Array<SourceEvent>(count);
    for (let index = 0; index < count; index++) {
      const cell = this.cellAt(head + index);
      const tag = words[cell + Cell.Tag];
      const kind: Kind = tag & 0xff;
      events[index] = {
        source: names.nameOf(tag >>> 8),
        object: undefined,
        events: words[cell + Cell.Events],
        user: kind === Kind.Number ? floats[(cell + Cell.Value) >> 1] : undefined,
      };
      if (kind > Kind.Number) encoded.push(index, kind, words[cell + Cell.Value]);
    }
    return events;
  }

  /** The cells may be changing under us, so whatever they say is kept in bounds. */
  private readBytes(head: number, count: number): Buffer {
    const { words, payloads } = this;
    const before = this.cellAt(head - 1);
    const total = words[this.cellAt(head + count - 1) + Cell.Total] - words[before + Cell.Total];
    const length = Math.min(total >>> 0, payloads.length);
    const start = (words[before + Cell.End] >>> 0) % payloads.length;
    const bytes = length <= batchBytes.length ? batchBytes : Buffer.allocUnsafeSlow(length);
    const copied = payloads.copy(bytes, 0, start, start + length);
    if (copied < length) payloads.copy(bytes, copied, 0, length - copied);
    return bytes;
  }

  private decodeAll(events: SourceEvent[], encoded: number[], bytes: Buffer): void {
    for (let at = 0, start = 0; at < encoded.length; at += 3) {
      const end = start + encoded[at + 2];
      try {
        events[encoded[at]].user = decode(encoded[at + 1], bytes, start, end);
      } catch (cause) {
        this.onUndecodable(cause);
      }
      start = end;
    }
  }
}
