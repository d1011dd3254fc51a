import { performance } from 'node:perf_hooks';
import type { SourceEvent } from '@ports/core';
import { commit } from '../layout/commit.js';
import { Cell, Header } from '../layout/layout.js';
import { distanceAhead, type EventQueue, Put } from './event-queue.js';
import type { SourceNames } from './source-names.js';
import { decodeMany, type EncodedBatch } from '../values/batch.js';
import { copyBytes } from '../values/bytes.js';
import { Kind, type Payload } from '../values/payload.js';
import type { Region } from '../layout/region.js';

/** Holds the bytes of a batch between the copy and the decoding. */
const batchBytes = Buffer.allocUnsafeSlow(256 * 1024);

/** How long a copy may be added to, in milliseconds: far less than positions need to come round. */
const COPY_LIFETIME = 1000;

/** A private copy of some cells, from position `from` on. */
interface Copy {
  from: number;
  events: SourceEvent[];
  /** Index, kind and length for each event whose `user` is still in `bytes`. */
  encoded: number[];
  bytes: Buffer;
  length: number;
}

/**
 * The queue of posted events: a ring of cells, and a ring of their payloads' bytes. Each side
 * changes it by writing one word, so a death at any instant leaves it whole.
 */
export class Ring implements EventQueue {
  readonly takenBytes = 0;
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
    private readonly names: SourceNames,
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

  get freed(): number {
    return this.head;
  }

  get tail(): number {
    return Atomics.load(this.words, Header.Tail);
  }

  get pending(): number {
    const { head } = this;
    return Math.min((this.tail - head) >>> 0, this.maxEvents);
  }

  get outstanding(): number {
    return this.pending;
  }

  get usedBytes(): number {
    const { words } = this;
    const freedTotal = words[this.cellAt(this.head - 1) + Cell.Total];
    const used = (words[this.cellAt(this.tail - 1) + Cell.Total] - freedTotal) >>> 0;
    return Math.min(used, this.payloads.length);
  }

  countBefore(position: number): number {
    return distanceAhead(position, this.head, this.maxEvents);
  }

  sourceAt(position: number): number {
    return this.words[this.cellAt(position) + Cell.Tag] >>> 8;
  }

  put(source: number, events: number, payload: Payload, slots: number, bytes: number): Put {
    const { words } = this;
    const { kind, length } = payload;
    const tail = words[Header.Tail];
    const previous = this.cellAt(tail - 1);
    const total = (words[previous + Cell.Total] + length) | 0;
    if (tail !== this.ownTail || this.check(tail, total, slots, bytes) !== Put.Done) {
      this.readHead();
      const outcome = this.check(tail, total, slots, bytes);
      if (outcome !== Put.Done) return outcome;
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
    commit(words, Header.Tail, this.ownTail);
    return Put.Done;
  }

  putMany(source: number, events: number, batch: EncodedBatch, count: number): void {
    const { words, floats, payloads, cells, mask } = this;
    const { kinds, values, bytes } = batch;
    const tail = words[Header.Tail];
    const start = words[this.cellAt(tail - 1) + Cell.End];
    const total = words[this.cellAt(tail - 1) + Cell.Total];
    const size = payloads.length;
    let length = 0;
    for (let index = 0; index < count; index++) {
      const cell = cells + ((tail + index) & mask) * Cell.Words;
      const kind: Kind = kinds[index];
      if (kind === Kind.Number) floats[(cell + Cell.Value) >> 1] = values[index];
      else length = (length + (words[cell + Cell.Value] = values[index] | 0)) | 0;
      words[cell + Cell.Events] = events;
      words[cell + Cell.Tag] = (source << 8) | kind;
      words[cell + Cell.End] = start + length < size ? start + length : start + length - size;
      words[cell + Cell.Total] = total + length;
    }
    const beforeWrap = Math.min(length, size - start);
    copyBytes(bytes, 0, beforeWrap, payloads, start);
    copyBytes(bytes, beforeWrap, length, payloads, 0);
    commit(words, Header.Tail, tail + count);
  }

  /**
   * Needs no lock. It copies first and claims afterwards: what still lies at or after the head
   * cannot have been overwritten. After losing to a rival it copies only what is new, or a large
   * batch could never win against a stream of small ones.
   */
  take(min: number, max: number): SourceEvent[] {
    let copies: Copy[] = [];
    let staleAt = 0;
    for (let copiedTo = 0; ;) {
      const { head } = this;
      const pending = Math.min((this.tail - head) >>> 0, this.maxEvents);
      if (pending < min || pending === 0 || max === 0) return [];
      const goal = (head + (pending < max ? pending : max)) | 0;
      const reusable = distanceAhead(copiedTo, head, (goal - head) | 0);
      if (copies.length === 0 || reusable === 0 || performance.now() > staleAt) {
        // Only a take that has lost once pays for the clock.
        if (copies.length > 0) staleAt = performance.now() + COPY_LIFETIME;
        copies = [this.copy(head, goal, batchBytes)];
      } else if (copiedTo !== goal) {
        copies.push(this.copy(copiedTo, goal));
      }
      copiedTo = goal;
      if (Atomics.compareExchange(this.words, Header.Head, head, goal) !== head) continue;
      if (copies.length === 1) return this.decodeFrom(head, copies[0]);
      return copies.flatMap((copy) => this.decodeFrom(head, copy));
    }
  }

  private readHead(): void {
    this.knownHead = this.head;
    this.knownHeadTotal = this.words[this.cellAt(this.knownHead - 1) + Cell.Total];
  }

  private check(tail: number, total: number, slots: number, bytes: number): Put {
    if (((tail - this.knownHead) | 0) >= slots) return Put.NoSlot;
    return (total - this.knownHeadTotal) >>> 0 > bytes ? Put.NoBytes : Put.Done;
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

  private copy(from: number, to: number, scratch?: Buffer): Copy {
    const { words, floats, names, cells, mask } = this;
    const events = new Array<SourceEvent>((to - from) | 0);
    let encoded: number[] = [];
    let used = 0;
    let sourceNumber = -1;
    let source = '';
    let length = 0;
    for (let index = 0; index < events.length; index++) {
      const cell = cells + ((from + index) & mask) * Cell.Words;
      const tag = words[cell + Cell.Tag];
      if (tag >>> 8 !== sourceNumber) source = names.nameOf((sourceNumber = tag >>> 8));
      const kind: Kind = tag & 0xff;
      events[index] = {
        source,
        object: undefined,
        events: words[cell + Cell.Events],
        user: kind === Kind.Number ? floats[(cell + Cell.Value) >> 1] : undefined,
      };
      if (kind <= Kind.Number) continue;
      const size = words[cell + Cell.Value] >>> 0;
      if (used === 0) encoded = new Array<number>(3 * (events.length - index));
      encoded[used++] = index;
      encoded[used++] = kind;
      encoded[used++] = size;
      length += size;
    }
    if (used < encoded.length) encoded.length = used;
    // The early cells may be changing under us, so whatever they say is kept in bounds.
    length = Math.min(length, this.payloads.length);
    const bytes = scratch && length <= scratch.length ? scratch : Buffer.allocUnsafe(length);
    if (length > 0) this.readBytes(words[this.cellAt(to - 1) + Cell.End] >>> 0, length, bytes);
    return { from, events, encoded, bytes, length };
  }

  private readBytes(end: number, length: number, target: Buffer): void {
    const { payloads } = this;
    const start = (end + payloads.length - length) % payloads.length;
    const beforeWrap = Math.min(length, payloads.length - start);
    copyBytes(payloads, start, start + beforeWrap, target, 0);
    copyBytes(payloads, 0, length - beforeWrap, target, beforeWrap);
  }

  /** The copy's events from `head` on. What lies before may be rubbish. */
  private decodeFrom(head: number, { from, events, encoded, bytes, length }: Copy): SourceEvent[] {
    const lost = (head - from) | 0;
    let first = 0;
    while (first < encoded.length && encoded[first] < lost) first += 3;
    decodeMany(events, encoded, first, bytes, length, this.onUndecodable);
    return lost > 0 ? events.slice(lost) : events;
  }
}
