import { closedError, EndedError } from '../contract/errors.js';
import type { SourceEvent } from '../contract/event.js';
import type { PortMemory } from '../contract/port-memory.js';
import type { PortActivity } from '../contract/source.js';
import { deliverChannel, sendChannel } from '../contract/tracing.js';
import { KeepAlive } from '../event-loop/keep-alive.js';
import { ConcernArray, Concerns } from '../queue/concerns.js';
import { Queue } from '../queue/queue.js';
import { Admission } from '../waiting/admission.js';
import { Dispatcher } from '../waiting/dispatcher.js';
import { Drain } from '../waiting/drain.js';
import { Deferred } from './deferred.js';

type Observer = (activity: PortActivity) => void;

/** The parts of one port, and the news that passes between them. */
export class Engine {
  readonly keepAlive = new KeepAlive();
  readonly concerns = new Concerns();
  readonly deferred = new Deferred(this.concerns);
  readonly queue: Queue;
  readonly dispatcher: Dispatcher;
  readonly admission: Admission;
  readonly drain: Drain;
  closed = false;
  /** Slots that this attachment's sources hold, and those of them that stand for accepted work. */
  heldSlots = 0;
  inFlight = 0;
  sent = 0;
  delivered = 0;
  refused = 0;
  /** This attachment has acted on the end, which on a shared port can be later than the end. */
  private endHandled = false;
  private memoryIsOpen = true;
  private readonly observers = new ConcernArray<Observer>(this.concerns);
  private onAllSlotsBack: (() => void) | undefined = undefined;

  /**
   * @param port The public face, for tracing.
   * @param onEnd Tells the sources.
   */
  constructor(
    readonly memory: PortMemory,
    readonly port: object,
    private readonly onEnd: () => void,
  ) {
    const onWaiting = (waiting: boolean): void => this.waitOnPeers(waiting);
    this.queue = new Queue(memory, this.concerns);
    this.admission = new Admission(memory, this.concerns, onWaiting);
    this.drain = new Drain(this, this.concerns, onWaiting);
    this.dispatcher = new Dispatcher(this.queue, memory, this.keepAlive, this);
    memory.peers?.listen({
      wake: () => this.wake(),
      activity: (activity) => this.notify(activity),
      queued: (source, events) => this.eventQueued(source, events),
      report: (error) => this.dispatcher.report(error),
    });
  }

  get pending(): number {
    if (this.closed) return 0;
    this.deferred.run();
    return this.queue.pending;
  }

  get ended(): boolean {
    return this.endHandled || (this.memoryIsOpen && this.memory.ended === true);
  }

  /** Nothing is queued, in flight or unacknowledged. */
  get isDrained(): boolean {
    this.deferred.run();
    return this.inFlight === 0 && !this.memory.outstanding && this.queue.pending === 0;
  }

  /** Whether a post or a take concerns only the memory. */
  get quiet(): boolean {
    return this.concerns.count === 0;
  }

  taken(events: SourceEvent[]): void {
    this.delivered += events.length;
    if (this.closed) return;
    if (deliverChannel.hasSubscribers) deliverChannel.publish({ port: this.port, events });
    this.dispatcher.recheckLingering();
    this.roomFreed();
  }

  /** Looks again at everything that waits. */
  wake(): void {
    if (this.ended) this.handleEnd();
    this.admission.admit();
    this.dispatcher.serve();
    this.drain.check();
  }

  eventQueued(source: string, events: number): void {
    this.sent++;
    this.dispatcher.schedule();
    if (this.observers.size > 0) this.notify('event');
    if (sendChannel.hasSubscribers) sendChannel.publish({ port: this.port, source, events });
  }

  /** A queued slot was taken back. */
  eventWithdrawn(): void {
    this.dispatcher.recheckLingering();
    this.checkDrained();
  }

  /** @param holder The source whose room the slot took, if it took any. */
  releaseSlot(holder: string | undefined): void {
    if (this.memoryIsOpen && holder !== undefined) this.memory.release(holder);
    if (--this.heldSlots === 0) this.onAllSlotsBack?.();
    if (!this.closed) this.roomFreed();
  }

  /** Runs the task before the next look, which is now if others can look without asking us. */
  defer(task: () => void): void {
    if (this.memory.peers || this.observers.size > 0 || sendChannel.hasSubscribers) task();
    else this.deferred.add(task);
  }

  /** Returns the function that ends the observation. */
  observe(observer: Observer): () => void {
    this.deferred.run();
    this.observers.push(observer);
    this.memory.peers?.observe(true);
    return () => {
      if (this.closed) return;
      this.observers.remove(observer);
      this.memory.peers?.observe(this.observers.size > 0);
    };
  }

  end(): void {
    if (this.closed) return;
    this.deferred.run();
    this.memory.end?.();
    this.handleEnd();
  }

  /** Acts on the end, whichever attachment called for it. */
  handleEnd(): void {
    if (this.endHandled || this.closed) return;
    this.endHandled = true;
    this.turnAway(() => new EndedError('port_dispatch'));
    this.watchRoom();
    this.onEnd();
    this.dispatcher.schedule();
  }

  /** The first step of closing: everything that waits leaves. */
  refuseCalls(): void {
    this.endHandled = this.ended;
    this.drain.close();
    this.observers.takeAll();
    this.memory.peers?.observe(false);
    this.closed = true;
    this.dispatcher.close();
    this.turnAway(() => closedError('port_dispatch'));
  }

  /** The second step, once sources have had their say. Resolves when every slot is back. */
  discardAll(): Promise<void> {
    this.queue.discard();
    this.memoryIsOpen = false;
    this.memory.close();
    return new Promise((resolve) => {
      if (this.heldSlots === 0) resolve();
      else this.onAllSlotsBack = resolve;
    });
  }

  /** From here on every request has to be looked at, and none waits for room. */
  private turnAway(reason: () => Error): void {
    this.concerns.count++;
    this.admission.close(reason);
  }

  private roomFreed(): void {
    this.admission.admit();
    if (this.observers.size > 0) this.notify('room');
    this.checkDrained();
  }

  private checkDrained(): void {
    if (this.endHandled) this.dispatcher.schedule();
    this.drain.check();
  }

  /** Only on a shared port can room appear without this thread doing anything. */
  private waitOnPeers(waiting: boolean): void {
    if (!this.memory.peers) return;
    this.watchRoom();
    if (waiting) this.keepAlive.hold();
    else this.keepAlive.release();
  }

  /** After the end, room is news for waiters too: the last event may have gone. */
  private watchRoom(): void {
    this.memory.peers?.waitForRoom(this.endHandled || this.admission.size + this.drain.size > 0);
  }

  private notify(activity: PortActivity): void {
    if (activity === 'room' && this.memory.reserved >= this.memory.maxEvents) return;
    for (const observer of this.observers.items) observer(activity);
  }
}
