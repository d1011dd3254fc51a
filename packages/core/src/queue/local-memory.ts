import type { Bound } from '../contract/errors.js';
import type { SourceEvent } from '../contract/event.js';
import type { PortMemory, Quotas } from '../contract/port-memory.js';
import { QuotaLedger } from './quotas.js';

const SMALLEST_RING = 16;
/** A larger ring is let go once it drains, so that one burst does not cost memory for good. */
const LARGEST_IDLE_RING = 4096;

/**
 * A queued event is three entries of the ring, and becomes an object only when it is taken: a deep
 * queue of objects would have the garbage collector copy each one.
 */
const enum Field {
  Source,
  Events,
  User,
  Count,
}

const emptyRing = (size: number): unknown[] =>
  new Array<unknown>(size * Field.Count).fill(undefined);

/** The memory of a port that one thread has to itself. */
export class LocalMemory implements PortMemory {
  readonly createdAt = Date.now();
  pending = 0;
  reserved = 0;
  boundReached: Bound | undefined = undefined;
  jammed = false;
  private readonly ledger: QuotaLedger | undefined;
  private ring = emptyRing(SMALLEST_RING);
  /** One less than the events that the ring has room for, which is a power of two. */
  private mask = SMALLEST_RING - 1;
  /** Events ever taken, wrapping at 30 bits so that it stays a small integer. */
  private head = 0;
  private current: SourceEvent | undefined = undefined;
  private raised: SourceEvent | undefined = undefined;

  constructor(
    readonly maxEvents: number,
    readonly quotas: Quotas | undefined,
  ) {
    this.ledger = quotas && new QuotaLedger(quotas);
  }

  reserve(source: string): boolean {
    if (this.ledger !== undefined && !this.charge(this.ledger, source)) return false;
    if (this.reserved >= this.maxEvents) return false;
    this.reserved++;
    return true;
  }

  release(source: string): void {
    this.reserved--;
    if (this.ledger === undefined) return;
    this.ledger.add(source, -1);
    this.jammed = false;
  }

  quotaLeft(source: string): number {
    return this.ledger?.left(source) ?? Infinity;
  }

  post(source: string, events: number, user: unknown): boolean {
    if (!this.reserve(source)) {
      if (this.boundReached) this.jammed = true;
      return false;
    }
    if (this.pending > this.mask) this.resize(this.pending * 2);
    const { ring } = this;
    const at = ((this.head + this.pending++) & this.mask) * Field.Count;
    ring[at + Field.Source] = source;
    ring[at + Field.Events] = events;
    ring[at + Field.User] = user;
    return true;
  }

  snapshot(user: unknown): unknown {
    return user;
  }

  take(min: number, max: number): SourceEvent[] {
    if (this.pending < min) return [];
    const count = this.pending < max ? this.pending : max | 0;
    const taken = new Array<SourceEvent>(count);
    for (let index = 0; index < count; index++) taken[index] = this.shift();
    return taken;
  }

  takeOne(): SourceEvent | undefined {
    return this.pending > 0 ? this.shift() : undefined;
  }

  mark(): number {
    return wrap(this.head + this.pending);
  }

  countBefore(mark: number): number {
    const distance = wrap(mark - this.head);
    return distance <= this.pending ? distance : 0;
  }

  alert(): SourceEvent | undefined {
    return this.current && { ...this.current };
  }

  setAlert(source: string, events: number, user: unknown, ifClear: boolean): boolean {
    if (events !== 0 && ifClear && this.current) return false;
    this.current = events === 0 ? undefined : { source, object: undefined, events, user };
    this.raised ??= this.current;
    return true;
  }

  raisedAlert(): (() => SourceEvent) | undefined {
    const { raised } = this;
    this.raised = undefined;
    return raised && (() => ({ ...raised }));
  }

  close(): void {
    this.ring = [];
    this.current = undefined;
  }

  /** Counts a slot against the source's quota, if that and the port both have room for it. */
  private charge(ledger: QuotaLedger, source: string): boolean {
    const isOverQuota = ledger.left(source) === 0;
    this.boundReached = isOverQuota ? { name: 'quota', limit: this.quotas![source] } : undefined;
    if (isOverQuota || this.reserved >= this.maxEvents) return false;
    ledger.add(source, 1);
    return true;
  }

  private shift(): SourceEvent {
    const { ring } = this;
    const at = (this.head & this.mask) * Field.Count;
    const event = {
      source: ring[at + Field.Source] as string,
      object: undefined,
      events: ring[at + Field.Events] as number,
      user: ring[at + Field.User],
    };
    ring[at + Field.User] = undefined;
    this.head = wrap(this.head + 1);
    this.release(event.source);
    if (--this.pending === 0 && this.mask >= LARGEST_IDLE_RING) this.resize(SMALLEST_RING);
    return event;
  }

  private resize(size: number): void {
    const { ring, mask, head } = this;
    this.ring = emptyRing(size);
    this.mask = size - 1;
    for (let position = head; position < head + this.pending; position++) {
      const from = (position & mask) * Field.Count;
      const to = (position & this.mask) * Field.Count;
      for (let field = 0; field < +Field.Count; field++) this.ring[to + field] = ring[from + field];
    }
  }
}

function wrap(position: number): number {
  return position & 0x3fffffff;
}
