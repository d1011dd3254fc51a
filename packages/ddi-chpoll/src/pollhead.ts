import { UNMASKABLE } from './flags.js';
import { INSPECT, showAs } from './show.js';
import { checkBits, invalid, isObject } from './validate.js';

/** One poller's place on a pollhead. */
export interface Subscription {
  mask: number;
  readonly wake: (events: number) => void;
  /** The `this` of `wake`. */
  readonly owner: unknown;
  /** Undefined once the subscription has ended. */
  list: Subscribers | undefined;
  newer: Subscription | undefined;
  older: Subscription | undefined;
}

/** What a pollhead holds. Plain data, so that every installed copy of this package can use it. */
export interface Subscribers {
  newest: Subscription | undefined;
  size: number;
}

/** The suffix names the layout of the two interfaces above, and must change with it. */
const SUBSCRIBERS = Symbol.for('@ports/ddi-chpoll:subscribers:1');

/** A driver's list of the pollers that wait for its device. It remembers no events. */
export class Pollhead {
  private readonly [SUBSCRIBERS]: Subscribers = { newest: undefined, size: 0 };

  /** How many pollers are subscribed. */
  get size(): number {
    return this[SUBSCRIBERS].size;
  }

  /** @internal */
  [INSPECT](): object {
    return showAs('Pollhead', { size: this.size });
  }
}

export function subscribersOf(syscall: string, name: string, pollhead: unknown): Subscribers {
  const list = isObject(pollhead) && (pollhead[SUBSCRIBERS] as Subscribers | undefined);
  if (!list) throw invalid(syscall, name, 'a Pollhead', pollhead);
  return list;
}

export function subscribe(
  list: Subscribers,
  mask: number,
  wake: (events: number) => void,
  owner?: unknown,
): Subscription {
  const subscription: Subscription = {
    mask,
    wake,
    owner,
    list,
    newer: undefined,
    older: list.newest,
  };
  if (list.newest) list.newest.newer = subscription;
  list.newest = subscription;
  list.size++;
  return subscription;
}

/** Leaves `older` in place, so that a wakeup standing on this subscription can go on. */
export function unsubscribe(subscription: Subscription): void {
  const { list, newer, older } = subscription;
  if (!list) return;
  if (newer) newer.older = older;
  else list.newest = older;
  if (older) older.newer = newer;
  list.size--;
  subscription.list = subscription.newer = undefined;
}

/**
 * Tells a device's pollers that `events` have just occurred. Update the device's state first, and
 * call this on every occurrence, also when the condition held already.
 *
 * It reaches the pollers that asked for one of the bits, or all of them for `POLLHUP` and
 * `POLLERR`, newest first. No waiting code and no `chpoll` runs before it returns.
 *
 * @throws `EINVAL` for a wrong argument.
 */
export function pollwakeup(pollhead: Pollhead, events: number): void {
  const list = subscribersOf('pollwakeup', 'pollhead', pollhead);
  checkBits('pollwakeup', 'events', events);
  for (let next = list.newest; next; next = next.older) {
    if (!next.list || !(events & (next.mask | UNMASKABLE))) continue;
    try {
      next.wake.call(next.owner, events);
    } catch (error) {
      // A faulty poller is neither the driver's problem nor the other pollers'.
      queueMicrotask(() => {
        throw error;
      });
    }
  }
}

/**
 * Unsubscribes every poller and wakes none. A closing driver calls `pollwakeup` with `POLLERR`,
 * then this.
 *
 * @throws `EINVAL` for a wrong argument.
 */
export function pollheadClean(pollhead: Pollhead): void {
  const list = subscribersOf('pollhead_clean', 'pollhead', pollhead);
  while (list.newest) unsubscribe(list.newest);
}
