import { inspect } from 'node:util';
import {
  checkEvents,
  checkFlag,
  checkFunction,
  checkOptions,
  invalidArgument,
  signalOf,
} from '../contract/checks.js';
import { type Bound, closedError, EndedError, fullError } from '../contract/errors.js';
import { showAs } from '../contract/show.js';
import type { PortActivity, Slot, SlotInit, SourceHost } from '../contract/source.js';
import { fullChannel, sendChannel } from '../contract/tracing.js';
import type { Engine } from '../engine/engine.js';
import { paced } from '../event-loop/pacer.js';
import { checkSlotInit } from '../queue/slot.js';
import type { SourceAccount } from './account.js';

type WaitOptions = { signal?: AbortSignal };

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
    if (this.closed || this.ended) return 0;
    const { memory } = this.#engine;
    const quotaLeft = memory.quotaLeft?.(this.#account.name) ?? Infinity;
    return Math.min(memory.maxEvents - memory.reserved, quotaLeft);
  }

  get full(): boolean {
    if (this.closed || this.ended) return true;
    const { memory } = this.#engine;
    return memory.reserved >= memory.maxEvents || memory.jammed === true;
  }

  get ended(): boolean {
    return this.#engine.ended;
  }

  get closed(): boolean {
    return this.#account.closed;
  }

  alloc(init?: SlotInit): Slot {
    const slot = this.#reserve(init);
    if (slot) return slot;
    if (this.ended) return this.#account.reserveWithoutRoom({ ...init });
    throw fullError('port_alloc_event', this.#account.name, this.#refuse(1));
  }

  tryAlloc(init?: SlotInit): Slot | undefined {
    const slot = this.#reserve(init);
    if (!slot && !this.ended) this.#refuse(1);
    return slot;
  }

  async allocWait(init?: SlotInit, options?: WaitOptions): Promise<Slot> {
    const signal = this.#checkWait(options);
    const slot = this.#reserve(init);
    if (slot) return paced(slot);
    const fixed = { ...init };
    return this.#waitForRoom(() => this.#account.reserve(fixed), signal);
  }

  post(events: number, user?: unknown): void {
    if (this.#offer(events, user)) return;
    this.#checkNotEnded('port_send');
    throw fullError('port_send', this.#account.name, this.#refuse(1));
  }

  tryPost(events: number, user?: unknown): boolean {
    if (this.#offer(events, user)) return true;
    // No EPIPE here: a source that knows nothing of the end would not catch it.
    if (!this.ended) this.#refuse(1);
    return false;
  }

  tryPostMany(events: number, users: readonly unknown[]): number {
    checkEvents('port_send', events);
    if (!Array.isArray(users)) throw invalidArgument('port_send', 'users', 'an array', users);
    const posted = this.#isTurnToPost() ? this.#postMany(events, users) : 0;
    if (posted === 0) this.#checkNotEnded('port_send');
    if (posted < users.length) this.#refuse(users.length - posted);
    return posted;
  }

  async postWait(events: number, user?: unknown, options?: WaitOptions): Promise<void> {
    const signal = this.#checkWait(options);
    if (this.#offer(events, user)) return paced(undefined);
    this.#checkNotEnded('port_dispatch');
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

  beforeNextLook(callback: () => void): void {
    this.#checkOpen('port_associate');
    checkFunction('port_associate', 'callback', callback);
    this.#engine.defer(() => {
      try {
        if (!this.closed) callback();
      } catch (error) {
        this.report(error);
      }
    });
  }

  [inspect.custom](): object {
    const { name: source, heldSlots: slots } = this.#account;
    const { room, ended, closed } = this;
    return showAs('SourceHost', { source, slots, room, ended, closed });
  }

  #reserve(init: SlotInit | undefined): Slot | undefined {
    this.#checkOpen('port_alloc_event');
    const checked = checkSlotInit(init);
    if (checked.inFlight) this.#checkNotEnded('port_alloc_event');
    const account = this.#account;
    return this.#engine.admission.isClear(account.name) ? account.reserve(checked) : undefined;
  }

  /** Posts if there is room, and it is this source's turn. */
  #offer(events: number, user: unknown): boolean {
    checkEvents('port_send', events);
    const engine = this.#engine;
    const account = this.#account;
    if (!engine.quiet || account.dropped || sendChannel.hasSubscribers) {
      return this.#isTurnToPost() && this.#post(events, user);
    }
    const posted = engine.memory.post(account.name, events, user);
    if (posted) engine.sent++;
    return posted;
  }

  #isTurnToPost(): boolean {
    const engine = this.#engine;
    engine.deferred.run();
    this.#checkOpen('port_send');
    return !engine.ended && engine.admission.isClear(this.#account.name);
  }

  #post(events: number, user: unknown): boolean {
    const { name } = this.#account;
    const { memory, dispatcher } = this.#engine;
    const posted = memory.post(name, events, user);
    if (posted) this.#engine.eventQueued(name, events);
    else if (memory.jammed) dispatcher.schedule();
    return posted;
  }

  #postMany(events: number, users: readonly unknown[]): number {
    const engine = this.#engine;
    const { memory } = engine;
    const { name } = this.#account;
    let posted = 0;
    try {
      if (memory.postMany) posted = memory.postMany(name, events, users);
      else while (posted < users.length && memory.post(name, events, users[posted])) posted++;
    } catch (error) {
      // What is posted cannot be taken back, so the error waits until its value comes first.
      if (posted === 0) throw error;
    }
    if (engine.quiet && !sendChannel.hasSubscribers) engine.sent += posted;
    else for (let count = 0; count < posted; count++) engine.eventQueued(name, events);
    if (memory.jammed) engine.dispatcher.schedule();
    return posted;
  }

  #waitForRoom<Result>(attempt: () => Result | undefined, signal?: AbortSignal): Promise<Result> {
    this.#refuse(0);
    const attemptIfOpen = (): Result | undefined => {
      this.#checkOpen('port_dispatch');
      this.#checkNotEnded('port_dispatch');
      return attempt();
    };
    return this.#engine.admission.join(this.#account.name, attemptIfOpen, signal);
  }

  /** Records that a request found the port full and `count` events were turned away. */
  #refuse(count: number): Bound {
    const engine = this.#engine;
    const source = this.#account.name;
    const bound = engine.admission.boundFor(source) ?? { name: 'maxEvents', limit: this.maxEvents };
    engine.refused += count;
    if (fullChannel.hasSubscribers)
      fullChannel.publish({ port: engine.port, source, bound: bound.name });
    return bound;
  }

  #checkOpen(syscall: string): void {
    if (this.#account.closed) throw closedError(syscall);
  }

  #checkNotEnded(syscall: string): void {
    if (this.#engine.ended) throw new EndedError(syscall);
  }

  #checkWait(options: WaitOptions | undefined): AbortSignal | undefined {
    this.#checkOpen('port_dispatch');
    const signal = signalOf('port_dispatch', options);
    this.#checkNotEnded('port_dispatch');
    return signal;
  }
}
