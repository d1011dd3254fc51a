import { PortError } from './errors.js';
import { type Pollhead, type Subscribers, subscribersOf } from './pollhead.js';
import { invalid, isBits, isObject } from './validate.js';

/** A driver's answer. */
export interface ChpollResult {
  /** The requested conditions that hold now, and `POLLHUP` and `POLLERR` whenever they hold. */
  revents: number;
  /** Due when `revents` is 0 and `anyyet` is false, and whenever `POLLET` is requested. */
  pollhead?: Pollhead | undefined;
}

/** A device that `poll`, an `Epoll` or a port can wait for. */
export interface Pollable {
  /**
   * Reports the present state, without waiting or consuming. It fails by throwing an error whose
   * `code` is an errno name; `EBADF` says that the device is closed.
   */
  chpoll(events: number, anyyet: boolean): ChpollResult;
}

function refuse(): never {
  throw new PortError('ENXIO', 'chpoll', 'this device cannot be polled');
}

/**
 * The `chpoll` of a device that cannot be polled. It also serves as such a device.
 *
 * @throws `ENXIO`, always.
 */
export const nochpoll: Pollable['chpoll'] & Pollable = /* @__PURE__ */ Object.assign(refuse, {
  chpoll: refuse,
});

/** Calls the driver, and refuses an answer without `revents`. */
export function ask(device: Pollable, events: number, anyyet = false): ChpollResult {
  const answer: unknown = device.chpoll(events, anyyet);
  if (!isObject(answer) || answer instanceof Promise) {
    throw invalid('chpoll', "the driver's answer", 'an object { revents, pollhead? }', answer);
  }
  if (!isBits(answer.revents)) {
    throw invalid('chpoll', "the driver's revents", 'a mask of POLL flags', answer.revents);
  }
  return answer as unknown as ChpollResult;
}

/** The pollhead in an answer, if there is one. */
export function offeredBy({ pollhead }: ChpollResult): Subscribers | undefined {
  return pollhead ? subscribersOf('chpoll', "the driver's pollhead", pollhead) : undefined;
}
