import type { Slot, SlotInit, SourceEvent, SourceHost } from '@ports/core';
import { toTreeChange } from './change.js';
import type { ChangeQueue } from './change-queue.js';
import { QueueMap } from './queue-map.js';

/**
 * Keeps a slot queued on the port for each change that is due, as far as there is room. A slot gets
 * its change only as it is delivered, so changes merge to the last moment, and one slot can carry
 * any number of them in turn.
 */
export class Delivery {
  private readonly slots = new QueueMap<object, Slot>();
  private waitForRoom: AbortController | undefined = undefined;

  constructor(
    private readonly host: SourceHost,
    private readonly changes: ChangeQueue,
    private readonly user: unknown,
  ) {}

  /** Half of the port is left to the other sources. */
  private get wanted(): number {
    return Math.min(this.changes.dueCount, Math.ceil(this.host.maxEvents / 2));
  }

  /** Gives back the slots of changes that are no longer due. */
  shrink(): void {
    while (this.slots.size > this.wanted) this.slots.shift()![1].free();
    if (this.wanted === 0) this.waitForRoom?.abort();
  }

  grow(): void {
    while (this.slots.size < this.wanted && !this.host.ended) {
      const init = this.newInit();
      const slot = this.host.tryAlloc(init);
      if (!slot) return this.awaitRoom(init);
      this.slots.set(init, slot);
      slot.send();
    }
  }

  private awaitRoom(init: SlotInit): void {
    if (this.waitForRoom) return;
    const { signal } = (this.waitForRoom = new AbortController());
    const goOn = (slot?: Slot): void => {
      this.waitForRoom = undefined;
      if (slot) this.slots.set(init, slot);
      slot?.send();
      this.shrink();
      if (!this.host.closed && (slot || signal.aborted)) this.grow();
    };
    // Only the abort, the port's end and its close reject it.
    this.host.allocWait(init, { signal }).then(goOn, () => goOn());
  }

  private newInit(): SlotInit {
    const init: SlotInit = {
      user: this.user,
      keep: true,
      // So that changes which were due at the port's end are delivered, with a slot or not.
      inFlight: true,
      onDeliver: (event) => this.fill(event, init),
    };
    return init;
  }

  private fill(event: SourceEvent, init: SlotInit): number | false {
    const next = this.changes.shift();
    const slot = this.slots.get(init)!;
    if (this.slots.size <= this.wanted) {
      slot.send();
    } else {
      this.slots.delete(init);
      slot.free();
      if (this.wanted === 0) this.waitForRoom?.abort();
    }
    if (!next) return false;
    (event as { object: unknown }).object = toTreeChange(next.path, next.change, next.kind);
    return next.bits;
  }
}
