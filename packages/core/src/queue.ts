import type { SourceEvent } from './event.js';
import { List } from './list.js';
import type { PortMemory } from './port-memory.js';
import type { QueueSlot, SlotOwner } from './slot.js';

/** One first-in, first-out order over the memory's posted events and the port's queued slots. */
export class Queue {
  private readonly slots = new List<QueueSlot>();

  constructor(private readonly memory: PortMemory) {}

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

  remove(slot: QueueSlot): void {
    this.slots.remove(slot);
  }

  /**
   * Takes up to `max` events, or none if there are fewer than `min`. Entries whose source refuses
   * delivery count towards `min`, since only offering them shows it.
   */
  take(min: number, max: number): SourceEvent[] {
    return this.slots.size === 0 ? this.memory.take(min, max) : this.takeMixed(min, max);
  }

  /** Discards the queued slots of one source, or of all. */
  discard(owner?: SlotOwner): void {
    const doomed: QueueSlot[] = [];
    for (let slot = this.slots.first; slot; slot = slot.next) {
      if (!owner || slot.owner === owner) doomed.push(slot);
    }
    for (const slot of doomed) if (slot.queued) slot.discard();
  }

  private takeMixed(min: number, max: number): SourceEvent[] {
    const taken: SourceEvent[] = [];
    let refused: QueueSlot | undefined;
    for (let required = min; taken.length < max;) {
      const from = refused?.queued ? refused.next : this.slots.first;
      // A slot that gives no event leaves room in the batch for what stands behind it.
      const missed = this.takeRound(from, required, max - taken.length, taken);
      if (!missed) break;
      if (missed.length > 0) required = 0;
      refused = missed.findLast((slot) => slot.queued) ?? refused;
    }
    return taken;
  }

  /** Returns the slots that gave no event, or `undefined` if another round would add nothing. */
  private takeRound(
    from: QueueSlot | undefined,
    min: number,
    max: number,
    taken: SourceEvent[],
  ): QueueSlot[] | undefined {
    // Planned first, so that posted events are taken in one step that a rival cannot split, and
    // so that hooks may change the list.
    const planned: QueueSlot[] = [];
    const postedAhead: number[] = [];
    let slot = from;
    for (; slot; slot = slot.next) {
      // A hook that fetches finds its own slot here, on its way out.
      if (!slot.isWaiting) continue;
      const ahead = this.memory.countBefore(slot.mark);
      if (ahead + planned.length >= max) break;
      planned.push(slot);
      postedAhead.push(ahead);
    }
    const needed = min - planned.length;
    const posted = planned.length < max ? this.memory.take(needed, max - planned.length) : [];
    // A rival has taken what stood before the slots that were left out, so they move up.
    if (posted.length < needed) return slot && this.pending >= min ? [] : undefined;

    let missed: QueueSlot[] | undefined;
    let merged = 0;
    for (let index = 0; index < planned.length; index++) {
      while (merged < postedAhead[index] && merged < posted.length) taken.push(posted[merged++]);
      const event = planned[index].deliver();
      if (event) taken.push(event);
      else (missed ??= []).push(planned[index]);
    }
    while (merged < posted.length) taken.push(posted[merged++]);
    return missed;
  }
}
