import { defineSource, type Port, PortError, type SourceHost } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';
import {
  type ChpollResult,
  type Pollable,
  POLLERR,
  Pollhead,
  pollheadClean,
  POLLIN,
  POLLOUT,
  pollwakeup,
} from '@ports/ddi-chpoll';

/** The driver of a port. */
class PortDevice implements Pollable {
  readonly #host: SourceHost;
  readonly #pollhead: Pollhead;
  #stopWatching: (() => void) | undefined;

  constructor(host: SourceHost, pollhead: Pollhead) {
    this.#host = host;
    this.#pollhead = pollhead;
  }

  chpoll(events: number): ChpollResult {
    const host = this.#host;
    if (host.closed) throw new PortError('EBADF', 'chpoll', 'the polled port is closed');
    this.#stopWatching ??= host.watchPort((activity) => {
      if (this.#pollhead.size > 0) {
        return pollwakeup(this.#pollhead, activity === 'event' ? POLLIN : POLLOUT);
      }
      // A port that nobody polls any more should not go on paying for it.
      this.#stopWatching?.();
      this.#stopWatching = undefined;
    });
    const state = (host.pending > 0 ? POLLIN : 0) | (host.room > 0 ? POLLOUT : 0);
    return { revents: state & events, pollhead: this.#pollhead };
  }
}

/** Sends no events: it is how the driver gets to see the port, and hears of its close. */
const pollableSource = /* @__PURE__ */ defineSource({
  name: 'fd:pollable',
  apiVersion: 1,
  attach(host) {
    const pollhead = new Pollhead();
    const close = (): void => {
      pollwakeup(pollhead, POLLERR);
      pollheadClean(pollhead);
    };
    return { device: new PortDevice(host, pollhead), close };
  },
});

/**
 * A port as a device for `poll` and `Epoll`; the same one on every call. It has `POLLIN` while an
 * event is queued and `POLLOUT` while a slot is free. An alert is neither.
 *
 * @throws `EBADF` if the port is closed, `EINVAL`.
 */
export function asPollable<U>(port: Port<U>): Pollable {
  checkOpenPort('port_poll', port);
  return port.attach(pollableSource).device;
}
