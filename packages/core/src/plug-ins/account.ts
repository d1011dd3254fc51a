import { EndedError, sourceError } from '../contract/errors.js';
import type { Slot, SlotInit } from '../contract/source.js';
import type { Engine } from '../engine/engine.js';
import { QueueSlot, type SlotOwner } from '../queue/slot.js';

/** One source's account with one port: the slots that it holds and what else it has asked for. */
export class SourceAccount implements SlotOwner {
  heldSlots = 0;
  readonly observations = new Set<() => void>();
  dropped = false;
  private inFlight = 0;
  /** Slots that took no room, because the port had ended and they can never be queued. */
  private roomless = 0;
  private wantsAlive = false;
  private holdsProcess = false;

  constructor(
    readonly name: string,
    private readonly engine: Engine,
  ) {}

  get closed(): boolean {
    return this.dropped || this.engine.closed;
  }

  reserve(init: SlotInit): Slot | undefined {
    return this.engine.memory.reserve(this.name) ? this.newSlot(init) : undefined;
  }

  reserveWithoutRoom(init: SlotInit): Slot {
    this.roomless++;
    return this.newSlot(init);
  }

  enqueue(slot: QueueSlot): void {
    const { engine } = this;
    if (!slot.inFlight && engine.ended) {
      engine.queue.silence(slot);
      // If another attachment has ended the port, this may be the first that we hear of it.
      queueMicrotask(() => engine.handleEnd());
      return;
    }
    engine.queue.push(slot);
    engine.eventQueued(this.name, slot.events);
  }

  dequeue(slot: QueueSlot): void {
    this.engine.queue.remove(slot);
    this.engine.eventWithdrawn();
  }

  beforeSend(): void {
    this.engine.deferred.run();
  }

  reoffer(): void {
    this.engine.dispatcher.schedule();
  }

  release(inFlight: boolean): void {
    // A dropped source's slots were taken back all at once.
    if (this.heldSlots === 0) return;
    this.heldSlots--;
    if (inFlight) this.countInFlight(-1);
    const tookRoom = this.roomless === 0;
    if (!tookRoom) this.roomless--;
    this.engine.releaseSlot(tookRoom ? this.name : undefined);
  }

  report(error: unknown): void {
    // A source that knows nothing of the end passes its refusal on, but the end is no failure.
    if (error instanceof EndedError && this.engine.ended) return;
    this.engine.dispatcher.report(sourceError(this.name, 'port_get', error));
  }

  keepAlive(alive: boolean): void {
    if (alive === this.wantsAlive || this.dropped) return;
    this.wantsAlive = alive;
    this.updateHold();
  }

  /** After the end only work in flight can still give an event. */
  updateHold(): void {
    const hold = this.wantsAlive && (this.inFlight > 0 || !this.engine.ended);
    if (hold === this.holdsProcess) return;
    this.holdsProcess = hold;
    if (hold) this.engine.keepAlive.hold();
    else this.engine.keepAlive.release();
  }

  /** Takes back all that the source has, because it is gone or cannot be relied on to do so. */
  drop(): void {
    this.keepAlive(false);
    this.dropped = true;
    for (const stop of this.observations) stop();
    this.engine.queue.discard(this);
    while (this.heldSlots > 0) this.release(this.inFlight > 0);
  }

  private newSlot(init: SlotInit): Slot {
    this.heldSlots++;
    this.engine.heldSlots++;
    if (init.inFlight) this.countInFlight(1);
    return new QueueSlot(this, init);
  }

  private countInFlight(change: 1 | -1): void {
    this.inFlight += change;
    this.engine.inFlight += change;
    if (this.inFlight === 0) this.updateHold();
  }
}
