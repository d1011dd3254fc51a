import { Admission } from '../waiting/admission.js';
import { Dispatcher } from '../waiting/dispatcher.js';
import type { SourceEvent } from '../contract/event.js';
import { KeepAlive } from '../event-loop/keep-alive.js';
import type { PortMemory } from '../contract/port-memory.js';
import { Queue } from '../queue/queue.js';
import type { PortActivity } from '../contract/source.js';
import { deliverChannel, sendChannel } from '../contract/tracing.js';

type Observer = (activity: PortActivity) => void;

/** The parts of one port, and the news that passes between them. */
export class Engine {
  readonly keepAlive = new KeepAlive();
  readonly queue: Queue;
  readonly dispatcher: Dispatcher;
  readonly admission: Admission;
  closed = false;
  /** Slots that this attachment's sources hold. */
  heldSlots = 0;
  private memoryIsOpen = true;
  /** Replaced, never changed, so that an observer may leave while it is being called. */
  private observers: readonly Observer[] = [];
  private onAllSlotsBack: (() => void) | undefined = undefined;

  constructor(
    readonly memory: PortMemory,
    /** The public face, for tracing. */
    readonly port: object,
  ) {
    this.queue = new Queue(memory);
    this.admission = new Admission(memory.peers, this.keepAlive);
    this.dispatcher = new Dispatcher(this.queue, memory, this.keepAlive, this);
    memory.peers?.listen({
      wake: () => this.wake(),
      activity: (activity) => this.notify(activity),
      queued: (source, events) => this.eventQueued(source, events),
      report: (error) => this.dispatcher.report(error),
    });
  }

  get pending(): number {
    return this.closed ? 0 : this.queue.pending;
  }

  /**
   * Whether a post or a take concerns only the memory. It is worked out each time, because a stored
   * flag that missed one change would lose a wake-up.
   */
  get quiet(): boolean {
    const { dispatcher } = this;
    const concerned =
      dispatcher.waiting |
      dispatcher.errors.length |
      this.queue.queuedSlots |
      this.observers.length;
    return concerned === 0 && !this.closed && this.admission.isEmpty;
  }

  taken(events: SourceEvent[]): void {
    if (this.closed) return;
    if (deliverChannel.hasSubscribers) deliverChannel.publish({ port: this.port, events });
    this.dispatcher.recheckLingering();
    this.roomFreed();
  }

  /** Looks again at everything that waits. */
  wake(): void {
    this.admission.admit();
    this.dispatcher.serve();
  }

  eventQueued(source: string, events: number): void {
    this.dispatcher.schedule();
    if (this.observers.length > 0) this.notify('event');
    if (sendChannel.hasSubscribers) sendChannel.publish({ port: this.port, source, events });
  }

  releaseSlot(): void {
    if (this.memoryIsOpen) this.memory.release();
    if (--this.heldSlots === 0) this.onAllSlotsBack?.();
    if (!this.closed) this.roomFreed();
  }

  /** Returns the function that ends the observation. */
  observe(observer: Observer): () => void {
    this.setObservers([...this.observers, observer]);
    return () => this.setObservers(this.observers.filter((other) => other !== observer));
  }

  /** The first step of closing: everything that waits leaves. */
  refuseCalls(): void {
    this.setObservers([]);
    this.closed = true;
    this.dispatcher.close();
    this.admission.close();
  }

  /** The second step, once sources have had their say. Resolves when every slot is back. */
  drain(): Promise<void> {
    this.queue.discard();
    this.memoryIsOpen = false;
    this.memory.close();
    return new Promise((resolve) => {
      if (this.heldSlots === 0) resolve();
      else this.onAllSlotsBack = resolve;
    });
  }

  private roomFreed(): void {
    if (this.admission.isClear() && this.observers.length > 0) this.notify('room');
  }

  private setObservers(observers: readonly Observer[]): void {
    if (this.closed) return;
    this.observers = observers;
    this.memory.peers?.observe(observers.length > 0);
  }

  private notify(activity: PortActivity): void {
    if (activity === 'room' && this.memory.reserved >= this.memory.maxEvents) return;
    for (const observer of this.observers) observer(activity);
  }
}
