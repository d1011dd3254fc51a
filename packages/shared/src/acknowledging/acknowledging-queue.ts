import type { SourceEvent } from '@ports/core';
import { Cell, Header, Hold, Place } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import { Lock, PATIENCE } from '../members/lock.js';
import type { Members } from '../members/members.js';
import { distanceAhead, type EventQueue, type Put } from '../queue/event-queue.js';
import type { SourceNames } from '../queue/source-names.js';
import type { EncodedBatch } from '../values/batch.js';
import { Kind, type Payload } from '../values/payload.js';
import { CellWriter } from './cell-writer.js';
import { Holds } from './holds.js';
import { PayloadBlocks } from './payload-blocks.js';
import { Places } from './places.js';
import { Delivery, Receipt } from './receipt.js';

/** Only this source's events wait for an `ack`. */
export const ACKNOWLEDGED_SOURCE = 'user';
/** How often verdicts that a stopped process has held up are tried again, in milliseconds. */
const RETRY_INTERVAL = 50;

export interface QueueListener {
  onUndecodable(cause: unknown): void;
  /** Acknowledged events have given their room back. */
  onFreed(): void;
  /** Events wait for another delivery. */
  onReturned(): void;
}

/** A queue whose events keep their room, and come again, until their holder acknowledges them. */
export class AcknowledgingQueue implements EventQueue {
  /** Guards the head, the holds and the giving back of room. */
  readonly takeLock: Lock;
  readonly writer: CellWriter;
  private readonly words: Int32Array;
  private readonly floats: Float64Array;
  private readonly maxEvents: number;
  private readonly maxBytes: number;
  private readonly places: Places;
  private readonly blocks: PayloadBlocks;
  private readonly holds: Holds;
  /** The cells of events that were acknowledged or given back here, until the lock is had. */
  private acked: number[] = [];
  private naked: number[] = [];
  private retry: NodeJS.Timeout | undefined = undefined;
  /** An event was given back yet again, so others go first once; it could starve them all. */
  private othersGoFirst = false;

  constructor(
    region: Region,
    private readonly members: Members,
    private readonly names: SourceNames,
    private readonly listener: QueueListener,
  ) {
    this.words = region.words;
    this.floats = region.floats;
    this.maxEvents = region.layout.maxEvents;
    this.maxBytes = region.layout.maxBytes;
    this.places = new Places(region);
    this.blocks = new PayloadBlocks(region);
    this.holds = new Holds(region, this.places);
    this.writer = new CellWriter(region, this.places, this.blocks);
    this.takeLock = new Lock(this.words, Header.TakeLock, members, () => this.holds.repair());
  }

  get freed(): number {
    return Atomics.load(this.words, Header.Freed);
  }

  get head(): number {
    return Atomics.load(this.words, Header.Head);
  }

  get tail(): number {
    return Atomics.load(this.words, Header.Tail);
  }

  /** Nothing can be taken past a stopped consumer, and waiters must not spin on what they see. */
  get pending(): number {
    if (this.takeLock.isStalled) return 0;
    const { head } = this;
    const returned = this.words[Header.ReturnedCount];
    return Math.min(((this.tail - head) >>> 0) + returned, this.maxEvents);
  }

  get outstanding(): number {
    const { freed } = this;
    return Math.min((this.tail - freed) >>> 0, this.maxEvents);
  }

  /** Whether a death could be keeping events from the living. */
  get dependsOnMembers(): boolean {
    const { words } = this;
    return words[Header.Head] !== words[Header.Freed] || this.takeLock.isStalled;
  }

  get usedBytes(): number {
    return this.bytesBetween(this.freed, this.tail);
  }

  get takenBytes(): number {
    return this.bytesBetween(this.freed, this.head);
  }

  countBefore(position: number): number {
    const returned = this.othersGoFirst ? 0 : this.words[Header.ReturnedCount];
    return returned + distanceAhead(position, this.head, this.maxEvents);
  }

  /** An event of the attachment's own has been queued, and must not stay ahead for good. */
  noteOwnEvent(): void {
    this.othersGoFirst = false;
  }

  sourceAt(position: number): number {
    const { places } = this;
    return this.words[places.cell(places.cellNumberAt(position)) + Cell.Tag] >>> 8;
  }

  put(source: number, events: number, payload: Payload, slots: number, bytes: number): Put {
    return this.writer.put(source, events, payload, slots, bytes);
  }

  putMany(source: number, events: number, batch: EncodedBatch, count: number): void {
    this.writer.putMany(source, events, batch, count);
  }

  take(min: number, max: number): SourceEvent[] {
    const cellNumbers = this.claim(min, max);
    const events = new Array<SourceEvent>(cellNumbers.length);
    for (let index = 0; index < events.length; index++)
      events[index] = this.read(cellNumbers[index]);
    if (this.acked.length > 0) this.settle();
    return events;
  }

  ack(events: readonly unknown[]): void {
    for (const event of events) {
      const cellNumber = Receipt.redeem(event, this);
      if (cellNumber >= 0) this.acked.push(cellNumber);
    }
    this.settle();
  }

  /** @param letOthersPass Whether an event that came before makes the next take prefer new ones. */
  nak(events: readonly unknown[], letOthersPass: boolean): void {
    for (const event of events) {
      const cellNumber = Receipt.redeem(event, this);
      if (cellNumber < 0) continue;
      this.naked.push(cellNumber);
      if (letOthersPass && this.holds.deliveriesOf(cellNumber) > 1) this.othersGoFirst = true;
    }
    this.settle();
  }

  /** The word that holds the mark of an event held here; -1 for anything else. */
  markWordOf(event: unknown): number {
    const cellNumber = Receipt.cellOf(event, this);
    return cellNumber < 0 ? -1 : this.holds.at(cellNumber) + Hold.Mark;
  }

  /** Gives back all that a member holds. Returns `false` if the lock could not be had in time. */
  releaseEventsOf(member: number, patience: number): boolean {
    if (!this.takeLock.acquire(patience)) return false;
    this.takeLock.releaseAfter(() => this.holds.giveBackAllOf(member));
    return true;
  }

  close(): void {
    this.settle();
    clearTimeout(this.retry);
  }

  private bytesBetween(freed: number, position: number): number {
    const { words, places } = this;
    const sent = words[places.at(position - 1) + Place.SentBytes];
    return Math.min((sent - words[places.at(freed - 1) + Place.FreedBytes]) >>> 0, this.maxBytes);
  }

  private claim(min: number, max: number): number[] {
    const { words, holds, takeLock, members } = this;
    if (!takeLock.acquire(PATIENCE)) return [];
    const returned = words[Header.ReturnedCount];
    const fresh = (this.tail - words[Header.Head]) | 0;
    const count = Math.min(returned + fresh, max) | 0;
    const taken = new Array<number>(count >= min ? count : 0);
    if (taken.length > 0) {
      const again = this.othersGoFirst ? Math.max(0, count - fresh) : Math.min(returned, count);
      if (again > 0) holds.takeReturned(members.self, again, taken);
      if (count > again) holds.takeNew(members.self, count - again, taken);
      this.othersGoFirst = false;
    }
    takeLock.release();
    return taken;
  }

  private read(cellNumber: number): SourceEvent {
    const { words } = this;
    const cell = this.places.cell(cellNumber);
    const tag = words[cell + Cell.Tag];
    const source = this.names.nameOf(tag >>> 8);
    const events = words[cell + Cell.Events];
    const user = this.readUser(cell, tag & 0xff);
    if (source !== ACKNOWLEDGED_SOURCE) {
      this.acked.push(cellNumber);
      return { source, object: undefined, events, user };
    }
    const event = new Delivery(source, events, user, this.holds.deliveriesOf(cellNumber));
    new Receipt(event, this, cellNumber);
    return event;
  }

  private readUser(cell: number, kind: Kind): unknown {
    if (kind === Kind.Number) return this.floats[(cell + Cell.Value) >> 1];
    if (kind === Kind.Undefined) return undefined;
    try {
      return this.blocks.decode(cell, kind);
    } catch (cause) {
      this.listener.onUndecodable(cause);
      return undefined;
    }
  }

  /** Carries out the verdicts, or keeps them for later if a stopped process has the lock. */
  private settle(): void {
    const { acked, naked, holds, takeLock } = this;
    if (acked.length + naked.length === 0) return;
    if (!takeLock.acquire(PATIENCE)) return this.settleLater();
    // Each list is let go first, so that an interrupted call can never free a cell twice.
    if (acked.length > 0) {
      this.acked = [];
      holds.acknowledge(acked);
    }
    if (naked.length > 0) {
      this.naked = [];
      holds.giveBack(naked);
    }
    takeLock.release();
    if (acked.length > 0) this.listener.onFreed();
    if (naked.length > 0) this.listener.onReturned();
  }

  private settleLater(): void {
    this.retry ??= setTimeout(() => {
      this.retry = undefined;
      this.settle();
    }, RETRY_INTERVAL).unref();
  }
}
