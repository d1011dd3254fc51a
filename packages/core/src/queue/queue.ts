import type { SourceEvent } from '../contract/event.js';
import type { Concerns } from './concerns.js';
import { List } from './list.js';
import type { PortMemory } from '../contract/port-memory.js';
import { type MergeSides, takeMerged } from './merge.js';
import type { QueueSlot, SlotOwner } from './slot.js';

/** One first-in, first-out order over the memory's posted events and the port's queued slots. */
export class Queue implements MergeSides<QueueSlot> {
  private readonly slots: List<QueueSlot>;
  /** Slots that were sent after the end. They wait for the close, which discards them. */
  private readonly silenced: List<QueueSlot>;

  constructor(
    private readonly memory: PortMemory,
    concerns: Concerns,
  ) {
    this.slots = new List(concerns);
    this.silenced = new List(concerns);
  }

  get pending(): number {
    return this.slots.size + this.memory.pending;
  }

  get queuedSlots(): number {
    return this.slots.size;
  }

  push(slot: QueueSlot): void {
    slot.mark = this.memory.mark();
    this.slots.push(slot);
  }

  silence(slot: QueueSlot): void {
    slot.mark = undefined;
    this.silenced.push(slot);
  }

  remove(slot: QueueSlot): void {
    (slot.mark === undefined ? this.silenced : this.slots).remove(slot);
  }

  /** Takes up to `max` events, or none if there are fewer than `min`. */
  take(min: number, max: number): SourceEvent[] {
    return this.slots.size === 0 ? this.memory.take(min, max) : takeMerged(this, min, max);
  }

  /** Discards the queued slots of one source, or of all. */
  discard(owner?: SlotOwner): void {
    const doomed: QueueSlot[] = [];
    for (const list of [this.slots, this.silenced]) {
      for (let slot = list.first; slot; slot = slot.next) {
        if (!owner || slot.owner === owner) doomed.push(slot);
      }
    }
    for (const slot of doomed) if (slot.queued) slot.discard();
  }

  takePosted(min: number, max: number): SourceEvent[] {
    return this.memory.take(min, max);
  }

  entryAfter(previous: QueueSlot | undefined): QueueSlot | undefined {
    let slot = previous ? previous.next : this.slots.first;
    // A hook that fetches finds its own slot here, on its way out.
    while (slot && !slot.isWaiting) slot = slot.next;
    return slot;
  }

  postedBefore(slot: QueueSlot): number {
    return this.memory.countBefore(slot.mark!);
  }

  deliver(slot: QueueSlot): SourceEvent | undefined {
    // An earlier slot's hook may have ended the port, and sent this one anew.
    return slot.mark === undefined ? undefined : slot.deliver();
  }

  isQueued(slot: QueueSlot): boolean {
    return slot.queued && slot.mark !== undefined;
  }
}
