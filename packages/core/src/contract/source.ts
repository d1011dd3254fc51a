import type { SourceEvent } from './event.js';

/** What a slot starts with. */
export interface SlotInit<Subject = unknown> {
  object?: Subject;
  /** Default 0. */
  events?: number;
  user?: unknown;
  /** The slot stays reserved after delivery, and can be sent again. Otherwise delivery frees it. */
  keep?: boolean;
  /**
   * The slot stands for work that was accepted and will complete, such as a write. It is delivered
   * even after `end()`, and `drained()` waits until it is freed.
   */
  inFlight?: boolean;
  /**
   * Runs just before delivery, when the slot already counts as not queued. Return a number to
   * deliver as `events`, or `false` to refuse: the entry then keeps its place and is offered to
   * later fetches. If it throws, the event is delivered as it was and the error is reported.
   */
  onDeliver?(this: void, event: SourceEvent<string, Subject>): number | false | void;
  /** Runs instead of delivery when the port closes. The slot has been freed. */
  onDiscard?(this: void, event: SourceEvent<string, Subject>): void;
}

/** One unit of a port's capacity, which carries at most one queued event. */
export interface Slot {
  /** Read at delivery, so assigning to it changes an event that is already queued. */
  events: number;
  /** Read at delivery, like `events`. */
  user: unknown;
  readonly queued: boolean;
  /**
   * Queues the event. Cannot fail, and never runs consumer code. A queued slot keeps its place and
   * its `events`; a freed one stays silent; on a closed port the event is discarded. On an
   * ended port it counts as queued but is never delivered, unless the slot is `inFlight`.
   */
  send(events?: number): void;
  /** Takes a queued event back and keeps the slot. Returns whether there was one. */
  withdraw(): boolean;
  /** Withdraws any event and gives the slot back. Harmless to repeat. */
  free(): void;
}

/** Something happened on the port: an event was queued, or a slot became free. */
export type PortActivity = 'event' | 'room';

/** One source's handle on one port. */
export interface SourceHost {
  /**
   * Reserves a slot, so that sending it later cannot fail. An ended port is never too full for it.
   * @throws `EAGAIN` if the port is full, `EBADF` if it is closed, `EINVAL`, and `EPIPE` for an
   * `inFlight` slot on an ended port.
   */
  alloc<Subject>(init?: SlotInit<Subject>): Slot;
  /** As {@link alloc}, but `undefined` if the port is full. */
  tryAlloc<Subject>(init?: SlotInit<Subject>): Slot | undefined;
  /**
   * As {@link alloc}, but waits for room: first come, first served.
   * Rejects with `EPIPE` once the port has ended, `EBADF`, `EINVAL` or the signal's reason.
   */
  allocWait<Subject>(init?: SlotInit<Subject>, options?: { signal?: AbortSignal }): Promise<Slot>;

  /**
   * Reserves and queues in one step, for an event that has no object and is never withdrawn. On a
   * shared port it reaches any attachment, with `user` copied.
   * @throws `EAGAIN`, `EPIPE` if the port has ended, `EBADF`, `EINVAL`; on a shared port also `EMSGSIZE`.
   */
  post(events: number, user?: unknown): void;
  /** As {@link post}, but `false` if the port is full or has ended. */
  tryPost(events: number, user?: unknown): boolean;
  /** As {@link post} for each of `users` that fits, in order. Returns how many; none if it throws. */
  tryPostMany(events: number, users: readonly unknown[]): number;
  /** As {@link post}, but waits for room in the same line as {@link allocWait}. */
  postWait(events: number, user?: unknown, options?: { signal?: AbortSignal }): Promise<void>;

  /**
   * Puts the port in alert mode under this source's name; `events` 0 ends it. Returns `false` only
   * if `ifClear` is given and an alert is set already.
   * @throws `EBADF`, `EINVAL`; on a shared port also `EMSGSIZE`.
   */
  alert(events: number, user?: unknown, options?: { ifClear?: boolean }): boolean;

  /**
   * Says whether the source can still produce an event, and so keeps the process alive. A source
   * unrefs its own timers and handles and uses this instead, so that `port.unref()` covers it.
   * On an ended port it counts only while the source has a slot in flight.
   */
  keepAlive(alive: boolean): void;
  /**
   * Surfaces a failure that no call is there to throw. The next fetch fails with it and takes
   * nothing; if there is none, `close()` rejects with it. Anything but a `PortError` becomes the
   * `cause` of an `EIO`.
   */
  report(error: unknown): void;
  /**
   * Calls `listener`, synchronously, whenever an event is queued or a slot is freed, until the
   * returned function is called or the port closes. The listener must not run consumer code.
   */
  watchPort(listener: (activity: PortActivity) => void): () => void;
  /**
   * Runs `callback` once, before anything can next observe the queue: a fetch, `pending`, another
   * event, `end()`. If none comes it runs in a microtask, and if the port closes first, never. So
   * one system call can serve many requests, and nobody can tell. On a port that is shared, watched
   * or traced it runs at once.
   * @throws `EBADF`, `EINVAL`.
   */
  beforeNextLook(callback: () => void): void;

  readonly maxEvents: number;
  /** Events queued on the port, of all sources. */
  readonly pending: number;
  /** Slots that this source could still reserve; 0 once the port has ended. */
  readonly room: number;
  /** Senders find no room: for events, for bytes or under their quota, or the port has ended. */
  readonly full: boolean;
  /** The port has ended, so only slots in flight will be delivered. */
  readonly ended: boolean;
  /** The port is closed, or the source was detached from it. */
  readonly closed: boolean;
}

/** The hooks that a source's per-port state may have. */
export interface SourceHooks<Subject = never> {
  /** Serves `port.associate`. What it throws reaches the caller. */
  associate?(object: Subject, events: number, user: unknown): void;
  /** Serves `port.dissociate`: `false` if there was nothing to remove. */
  dissociate?(object: Subject): boolean;
  /** Runs once when the port ends. A feed stops asking for more here; slots may stay as they are. */
  end?(): void;
  /** Runs once when the port closes. Every slot must be freed or sent, now or later. */
  close?(): void | Promise<void>;
  /**
   * Runs during a blocking wait, when the event loop cannot. Sends what is due, and returns the
   * milliseconds until it wants to run again, or `Infinity`.
   */
  poll?(): number;
}

/** A kind of event, and the way to set it up on a port. A literal `Name` lets `BySource` check `associate`. */
export interface Source<State extends object = object, Name extends string = string> {
  /** Becomes `event.source`. Third parties use a prefix, as in `acme:gpio`. */
  readonly name: Name;
  /** The version of the plug-in API that the source was written for. */
  readonly apiVersion: 1;
  /**
   * Integer objects, like descriptors, mean the same in every thread, so a shared port lets any
   * thread fetch the events of their `keep` slots. Such a slot copies `events` and `user` when it
   * is sent, and its `onDeliver` and `onDiscard` do not run.
   */
  readonly processWide?: boolean;
  /** Runs once for each port, and returns the source's state for it. */
  attach(host: SourceHost): State & SourceHooks;
}
