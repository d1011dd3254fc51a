import { inspect } from 'node:util';
import { checkEvents, checkFlag, checkFunction, checkOptions } from '../contract/checks.js';
import type { SourceEvent } from '../contract/event.js';
import { showAs } from '../contract/show.js';
import type { ListNode } from './list.js';
import type { Slot, SlotInit } from '../contract/source.js';

/** What a slot needs from the source that holds it, and from that source's port. */
export interface SlotOwner {
  readonly name: string;
  readonly closed: boolean;
  /** Lets events that other sources have put off go first. */
  beforeSend(): void;
  enqueue(slot: QueueSlot): void;
  dequeue(slot: QueueSlot): void;
  /** A queued slot was sent again, so a refusal may have ended. */
  reoffer(): void;
  release(inFlight: boolean): void;
  report(error: unknown): void;
}

const enum State {
  Idle,
  Queued,
  /** Its `onDeliver` is running. It keeps its place, in case of a refusal. */
  Offered,
  /** Its `onDeliver` is running and has sent it again. */
  Resent,
  Freed,
}

const INIT_KEYS = [
  'object',
  'events',
  'user',
  'keep',
  'inFlight',
  'onDeliver',
  'onDiscard',
] as const;

export function checkSlotInit(init: SlotInit | undefined): SlotInit {
  const syscall = 'port_alloc_event';
  const checked = checkOptions(syscall, init, INIT_KEYS, 'init');
  if (checked.events !== undefined) checkEvents(syscall, checked.events);
  checkFlag(syscall, 'keep', checked.keep);
  checkFlag(syscall, 'inFlight', checked.inFlight);
  if (checked.onDeliver !== undefined) checkFunction(syscall, 'onDeliver', checked.onDeliver);
  if (checked.onDiscard !== undefined) checkFunction(syscall, 'onDiscard', checked.onDiscard);
  return checked;
}

export class QueueSlot implements Slot, ListNode<QueueSlot> {
  previous: QueueSlot | undefined = undefined;
  next: QueueSlot | undefined = undefined;
  /** Where it stands among posted events, while it is queued; `undefined` if it is silenced. */
  mark: number | undefined = 0;
  events: number;
  user: unknown;
  readonly inFlight: boolean;
  private state = State.Idle;
  private readonly object: unknown;
  private readonly keep: boolean;
  private readonly onDeliver: SlotInit['onDeliver'];
  private readonly onDiscard: SlotInit['onDiscard'];

  constructor(
    readonly owner: SlotOwner,
    init: SlotInit,
  ) {
    this.events = init.events ?? 0;
    this.user = init.user;
    this.object = init.object;
    this.keep = init.keep ?? false;
    this.inFlight = init.inFlight ?? false;
    this.onDeliver = init.onDeliver;
    this.onDiscard = init.onDiscard;
  }

  get queued(): boolean {
    return this.state === State.Queued || this.state === State.Resent;
  }

  /** Queued, and not in the middle of being offered. */
  get isWaiting(): boolean {
    return this.state === State.Queued;
  }

  send(events: number = this.events): void {
    checkEvents('port_send_event', events);
    this.owner.beforeSend();
    if (this.state === State.Idle) {
      this.events = events;
      if (this.owner.closed) return this.discard();
      this.state = State.Queued;
      this.owner.enqueue(this);
    } else if (this.state === State.Queued) {
      this.owner.reoffer();
    } else if (this.state === State.Offered && this.keep) {
      this.events = events;
      this.state = State.Resent;
    }
  }

  withdraw(): boolean {
    if (this.state === State.Resent) {
      this.state = State.Offered;
      return true;
    }
    if (this.state !== State.Queued) return false;
    this.state = State.Idle;
    this.owner.dequeue(this);
    return true;
  }

  free(): void {
    const { state } = this;
    if (state === State.Freed) return;
    this.state = State.Freed;
    if (state !== State.Idle) this.owner.dequeue(this);
    this.owner.release(this.inFlight);
  }

  /** Takes the event off the queue; `undefined` if the source refuses or has withdrawn it. */
  deliver(): SourceEvent | undefined {
    if (!this.isWaiting) return undefined;
    const event = this.toEvent();
    if (this.onDeliver && !this.offer(event, this.onDeliver)) return undefined;

    const { state } = this;
    if (!this.keep || state === State.Freed) {
      this.free();
    } else {
      this.state = State.Idle;
      this.owner.dequeue(this);
      if (state === State.Resent) this.send();
    }
    return event;
  }

  /** Frees the slot in place of delivering it. */
  discard(): void {
    this.free();
    try {
      this.onDiscard?.call(undefined, this.toEvent());
    } catch (error) {
      this.owner.report(error);
    }
  }

  [inspect.custom](): object {
    return showAs('Slot', {
      ...this.toEvent(),
      queued: this.queued,
      freed: this.state === State.Freed,
    });
  }

  private offer(event: SourceEvent, onDeliver: NonNullable<SlotInit['onDeliver']>): boolean {
    this.state = State.Offered;
    try {
      const verdict = onDeliver(event);
      if (typeof verdict === 'number') {
        checkEvents('port_get', verdict);
        event.events = verdict;
      } else if (verdict === false) {
        if ((this.state as State) !== State.Freed) this.state = State.Queued;
        return false;
      }
    } catch (error) {
      this.owner.report(error);
    }
    return true;
  }

  private toEvent(): SourceEvent {
    return { source: this.owner.name, object: this.object, events: this.events, user: this.user };
  }
}
