import type { SourceEvent } from './event.js';
import type { PortMemory } from './port-memory.js';

const SMALLEST_RING = 16;
/** A larger ring is let go once it drains, so that one burst does not cost memory for good. */
const LARGEST_IDLE_RING = 4096;

const emptyRing = (size: number): (SourceEvent | undefined)[] =>
  new Array<SourceEvent | undefined>(size).fill(undefined);

/** The memory of a port that one thread has to itself. */
export class LocalMemory implements PortMemory {
  readonly createdAt = Date.now();
  pending = 0;
  reserved = 0;
  /** Its length is a power of two. */
  private ring = emptyRing(SMALLEST_RING);
  /** Events ever taken, wrapping at 30 bits so that it stays a small integer. */
  private head = 0;
  private current: SourceEvent | undefined = undefined;
  private raised: SourceEvent | undefined = undefined;

  constructor(readonly maxEvents: number) {}

  reserve(): boolean {
    if (this.reserved >= this.maxEvents) return false;
    this.reserved++;
    return true;
  }

  release(): void {
    this.reserved--;
  }

  post(source: string, events: number, user: unknown): boolean {
    if (!this.reserve()) return false;
    if (this.pending === this.ring.length) this.grow();
    const { ring } = this;
    ring[(this.head + this.pending++) & (ring.length - 1)] = {
      source,
      object: undefined,
      events,
      user,
    };
    return true;
  }

  snapshot(user: unknown): unknown {
    return user;
  }

  take(min: number, max: number): SourceEvent[] {
    if (this.pending < min) return [];
    const { ring, head } = this;
    const count = this.pending < max ? this.pending : max | 0;
    const taken = new Array<SourceEvent>(count);
    for (let index = 0; index < count; index++) {
      const position = (head + index) & (ring.length - 1);
      taken[index] = ring[position]!;
      ring[position] = undefined;
    }
    this.head = wrap(head + count);
    this.pending -= count;
    this.reserved -= count;
    if (this.pending === 0 && ring.length > LARGEST_IDLE_RING) this.ring = emptyRing(SMALLEST_RING);
    return taken;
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

  private grow(): void {
    const { ring, head } = this;
    const larger = emptyRing(ring.length * 2);
    for (let position = head; position < head + ring.length; position++) {
      larger[position & (larger.length - 1)] = ring[position & (ring.length - 1)];
    }
    this.ring = larger;
  }
}

function wrap(position: number): number {
  return position & 0x3fffffff;
}
