import type { Bound, PortError } from './errors.js';
import type { SourceEvent } from './event.js';
import type { PortActivity } from './source.js';

/** The most slots that each source, by name, may hold. */
export type Quotas = Readonly<Record<string, number>>;

/**
 * What a port keeps that other attachments may share: its capacity, its posted events and its
 * alert. Slots and waiters always stay in the core. Nothing is called after {@link close}.
 */
export interface PortMemory {
  readonly maxEvents: number;
  readonly createdAt: number;
  /** Events that {@link take} could return. */
  readonly pending: number;
  /** Capacity in use: posted events, and every attachment's slots. */
  readonly reserved: number;
  /** Present if others use this memory too. */
  readonly peers?: PortPeers;

  /** The port's quotas, which {@link reserve} and the posts keep to. */
  readonly quotas?: Quotas;
  /** What refused the latest {@link reserve} or post; `undefined` if it was `maxEvents`. */
  readonly boundReached?: Bound;
  /**
   * A post has been refused for bytes or for a quota, and nothing has been taken since. Waiters then
   * get what there is, so a memory with peers wakes them when this becomes true.
   */
  readonly jammed?: boolean;
  /** Events that are pending or taken but not yet acknowledged, read in one step. */
  readonly outstanding?: number;
  /** Whether any attachment has called {@link end}. From then on every post is refused. */
  readonly ended?: boolean;

  /** Ends the port for all attachments, and wakes whoever waits for events or for room. */
  end?(): void;

  /** Takes one unit of capacity for a slot; `false` if there is none. */
  reserve(source?: string): boolean;
  release(source?: string): void;
  /** How many more slots the source's quota allows; `Infinity` if it has none. */
  quotaLeft?(source: string): number;

  /** Takes one unit of capacity and queues an event; `false` if there is no room. */
  post(source: string, events: number, user: unknown): boolean;
  /** Posts the first of `users` that fit, and returns how many. If it throws, it has posted none. */
  postMany?(source: string, events: number, users: readonly unknown[]): number;
  /** A form of `user` for a later {@link post}, fixed as it is now. */
  snapshot(user: unknown): unknown;
  /** Removes up to `max` events, oldest first; none if there are fewer than `min`. */
  take(min: number, max: number): SourceEvent[];
  /** `take(1, 1)` without the array. Only for a memory without peers, who could set the alert. */
  takeOne?(): SourceEvent | undefined;
  /** The present end of the queue, by which slots keep their order among posted events. */
  mark(): number;
  /** How many pending events are older than the mark. */
  countBefore(mark: number): number;

  /** A copy of the alert, if one is set. */
  alert(): SourceEvent | undefined;
  /** Sets the alert, or clears it if `events` is 0; `false` if `ifClear` found one set. */
  setAlert(source: string, events: number, user: unknown, ifClear: boolean): boolean;
  /** Makes copies of the first alert set since the last call, even if it has been cleared since. */
  raisedAlert(): (() => SourceEvent) | undefined;

  close(): void;
}

/** An attachment's best-ranked waiter, as other attachments see it. */
export interface WaitClaim {
  /** Its rank: fewest first. */
  want: number;
  /** Its rank among equals: oldest first. */
  ticket: number;
  /** The most that it will take. */
  max: number;
  /** How many of `want` must come from the memory, the rest being the attachment's own. */
  need: number;
}

/** How a memory tells its port what other attachments did. */
export interface PeerListener {
  /** A wait for events or for room may be over. */
  wake(): void;
  activity(activity: PortActivity): void;
  /** This attachment added an event to the memory, other than by a post. */
  queued(source: string, events: number): void;
  /** Surfaces a failure through the next fetch. */
  report(error: PortError): void;
}

/** Waiting among several attachments. The core decides who takes what; this carries the news. */
export interface PortPeers {
  listen(listener: PeerListener): void;
  /** The next arrival number: a 32-bit integer that wraps. */
  ticket(): number;
  /** Asks for a wake when the claim can be met or an alert is raised; `undefined` withdraws. */
  waitForEvents(claim: WaitClaim | undefined): void;
  /** Asks for a wake when capacity is freed. */
  waitForRoom(waiting: boolean): void;
  /** Asks to hear of all activity. */
  observe(observing: boolean): void;
  /** Whether a better-ranked waiter elsewhere goes first. If so, a wake follows. */
  isOutranked(claim: WaitClaim): boolean;
  /** Blocks the thread until a wake is due, for `timeout` milliseconds at most. */
  sleep(timeout: number): void;
}
