import {
  checkEvents,
  checkFlag,
  checkFunction,
  checkOptions,
  checkSignal,
  invalidArgument,
} from '../contract/checks.js';
import type { Engine } from '../engine/engine.js';
import { closedError, fullError, sourceError } from '../contract/errors.js';
import { paced } from '../event-loop/pacer.js';
import { checkSlotInit, QueueSlot, type SlotOwner } from '../queue/slot.js';
import type { PortActivity, Slot, SlotInit, SourceHost } from '../contract/source.js';
import { fullChannel, sendChannel } from '../contract/tracing.js';

type WaitOptions = { signal?: AbortSignal };

/** One source's account with one port: the slots that it holds and what else it has asked for. */
export class SourceAccount implements SlotOwner {
  heldSlots = 0;
  readonly observations = new Set<() => void>();
  dropped = false;
  private alive = false;

  constructor(
    readonly name: string,
    private readonly engine: Engine,
  ) {}

  get closed(): boolean {
    return this.dropped || this.engine.closed;
  }

  reserve(init: SlotInit): Slot | undefined {
    if (!this.engine.memory.reserve()) return undefined;
    this.heldSlots++;
    this.engine.heldSlots++;
    return new QueueSlot(this, init);
  }

  enqueue(slot: QueueSlot): void {
    this.engine.queue.push(slot);
    this.engine.eventQueued(this.name, slot.events);
  }

  dequeue(slot: QueueSlot): void {
    this.engine.queue.remove(slot);
    this.engine.dispatcher.recheckLingering();
  }

  reoffer(): void {
    this.engine.dispatcher.schedule();
  }

  release(): void {
    // A dropped source's slots were taken back all at once.
    if (this.heldSlots === 0) return;
    this.heldSlots--;
    this.engine.releaseSlot();
  }

  report(error: unknown): void {
    this.engine.dispatcher.report(sourceError(this.name, 'port_get', error));
  }

  keepAlive(alive: boolean): void {
    if (alive === this.alive || this.dropped) return;
    this.alive = alive;
    if (alive) this.engine.keepAlive.hold();
    else this.engine.keepAlive.release();
  }

  /** Takes back all that the source has, because it is gone or cannot be relied on to do so. */
  drop(): void {
    this.keepAlive(false);
    this.dropped = true;
    for (const stop of this.observations) stop();
    this.engine.queue.discard(this);
    while (this.heldSlots > 0) this.release();
  }
}

/** The plug-in API. Its fields are hidden, so that a source can reach nothing else. */
export class Host implements SourceHost {
  readonly #account: SourceAccount;
  readonly #engine: Engine;

  constructor(account: SourceAccount, engine: Engine) {
    this.#account = account;
    this.#engine = engine;
  }

  get maxEvents(): number {
    return this.#engine.memory.maxEvents;
  }

  get pending(): number {
    return this.#engine.pending;
  }

  get room(): number {
    return this.closed ? 0 : this.maxEvents - this.#engine.memory.reserved;
  }

  get closed(): boolean {
    return this.#account.closed;
  }

  alloc(init?: SlotInit): Slot {
    const slot = this.tryAlloc(init);
    if (!slot) throw fullError('port_alloc_event', this.maxEvents);
    return slot;
  }

  tryAlloc(init?: SlotInit): Slot | undefined {
    this.#checkOpen('port_alloc_event');
    const checked = checkSlotInit(init);
    const slot = this.#engine.admission.isClear() ? this.#account.reserve(checked) : undefined;
    if (!slot) this.#traceFull();
    return slot;
  }

  async allocWait(init?: SlotInit, options?: WaitOptions): Promise<Slot> {
    const signal = this.#checkWait(options);
    const slot = this.tryAlloc(init);
    if (slot) return paced(slot);
    const fixed = { ...init };
    return this.#waitForRoom(() => this.#account.reserve(fixed), signal);
  }

  post(events: number, user?: unknown): void {
    if (!this.tryPost(events, user)) throw fullError('port_send', this.maxEvents);
  }

  tryPost(events: number, user?: unknown): boolean {
    checkEvents('port_send', events);
    const engine = this.#engine;
    const account = this.#account;
    const isPlain = engine.quiet && !account.dropped && !sendChannel.hasSubscribers;
    const posted = isPlain
      ? engine.memory.post(account.name, events, user)
      : this.#postInTurn(events, user);
    if (!posted) this.#traceFull();
    return posted;
  }

  async postWait(events: number, user?: unknown, options?: WaitOptions): Promise<void> {
    const signal = this.#checkWait(options);
    if (this.tryPost(events, user)) return paced(undefined);
    const fixed = this.#engine.memory.snapshot(user);
    await this.#waitForRoom(() => this.#post(events, fixed) || undefined, signal);
  }

  alert(events: number, user?: unknown, options?: { ifClear?: boolean }): boolean {
    this.#checkOpen('port_alert');
    checkEvents('port_alert', events);
    const { ifClear = false } = checkOptions('port_alert', options, ['ifClear']);
    checkFlag('port_alert', 'ifClear', ifClear);
    if (!this.#engine.memory.setAlert(this.#account.name, events, user, ifClear)) return false;
    this.#engine.dispatcher.releaseOnAlert();
    return true;
  }

  keepAlive(alive: boolean): void {
    if (typeof alive !== 'boolean') {
      throw invalidArgument('port_associate', 'alive', 'true or false', alive);
    }
    this.#account.keepAlive(alive);
  }

  report(error: unknown): void {
    this.#account.report(error);
  }

  watchPort(listener: (activity: PortActivity) => void): () => void {
    this.#checkOpen('port_poll');
    checkFunction('port_poll', 'listener', listener);
    const { observations } = this.#account;
    const unobserve = this.#engine.observe((activity) => {
      try {
        listener(activity);
      } catch (error) {
        this.report(error);
      }
    });
    const stop = (): void => {
      if (observations.delete(stop)) unobserve();
    };
    observations.add(stop);
    return stop;
  }

  #postInTurn(events: number, user: unknown): boolean {
    this.#checkOpen('port_send');
    return this.#engine.admission.isClear() && this.#post(events, user);
  }

  #waitForRoom<Result>(attempt: () => Result | undefined, signal?: AbortSignal): Promise<Result> {
    return this.#engine.admission.join(() => {
      this.#checkOpen('port_dispatch');
      return attempt();
    }, signal);
  }

  #post(events: number, user: unknown): boolean {
    const { name } = this.#account;
    if (!this.#engine.memory.post(name, events, user)) return false;
    this.#engine.eventQueued(name, events);
    return true;
  }

  #checkOpen(syscall: string): void {
    if (this.#account.closed) throw closedError(syscall);
  }

  #checkWait(options: WaitOptions | undefined): AbortSignal | undefined {
    this.#checkOpen('port_dispatch');
    const { signal } = checkOptions('port_dispatch', options, ['signal']);
    checkSignal('port_dispatch', signal);
    if (signal?.aborted) throw signal.reason;
    return signal;
  }

  #traceFull(): void {
    if (!fullChannel.hasSubscribers) return;
    fullChannel.publish({ port: this.#engine.port, source: this.#account.name });
  }
}
