import { inspect } from 'node:util';
import { defineSource, type Port, PortError, type SourceHost } from '@ports/core';
import { checkOpenPort, showAs } from '@ports/core/validate';
import {
  type ChpollResult,
  type Pollable,
  POLLERR,
  Pollhead,
  pollheadClean,
  POLLHUP,
  POLLIN,
  POLLOUT,
  pollwakeup,
} from '@ports/ddi-chpoll';

/** The driver of a port, and the hooks of the source through which it sees the port. */
class PortDriver {
  readonly #host: SourceHost;
  readonly #pollhead = new Pollhead();
  #device: Pollable | undefined;
  #drained: (() => Promise<void>) | undefined;
  #stopWatching: (() => void) | undefined;
  #hangUp = 0;

  constructor(host: SourceHost) {
    this.#host = host;
  }

  deviceOf(port: Pick<Port, 'drained'>): Pollable {
    if (this.#device) return this.#device;
    this.#drained = () => port.drained();
    const device = {
      chpoll: (events: number) => this.#chpoll(events),
      [inspect.custom]: () => showAs('PortDevice', { port, pollers: this.#pollhead.size }),
    };
    return (this.#device = device);
  }

  end(): void {
    if (this.#pollhead.size > 0) this.#hangUpWhenDrained();
  }

  close(): void {
    pollwakeup(this.#pollhead, POLLERR);
    pollheadClean(this.#pollhead);
  }

  #chpoll(events: number): ChpollResult {
    const host = this.#host;
    if (host.closed) throw new PortError('EBADF', 'chpoll', 'the polled port is closed');
    if (host.ended) this.#hangUpWhenDrained();
    this.#stopWatching ??= host.watchPort((activity) => {
      if (this.#pollhead.size > 0) {
        return pollwakeup(this.#pollhead, activity === 'event' ? POLLIN : host.full ? 0 : POLLOUT);
      }
      // A port that nobody polls any more should not go on paying for it.
      this.#stopWatching?.();
      this.#stopWatching = undefined;
    });
    const state = (host.pending > 0 ? POLLIN : 0) | (host.full ? 0 : POLLOUT);
    return { revents: (state & events) | this.#hangUp, pollhead: this.#pollhead };
  }

  /** Not at the end itself, since I/O in flight has events yet to give. */
  #hangUpWhenDrained(): void {
    this.#drained?.().then(
      () => pollwakeup(this.#pollhead, (this.#hangUp = POLLHUP)),
      // The port has closed, of which `close` tells.
      () => {},
    );
    this.#drained = undefined;
  }
}

/** Sends no events. */
const pollableSource = /* @__PURE__ */ defineSource({
  name: 'fd:pollable',
  apiVersion: 1,
  attach: (host) => new PortDriver(host),
});

/**
 * A port as a device for `poll` and `Epoll`; the same one on every call. It has `POLLIN` while an
 * event is queued and `POLLOUT` while there is room to send. An alert is neither. It has `POLLHUP`
 * once it has ended and is drained.
 *
 * @throws `EBADF` if the port is closed, `EINVAL`.
 */
export function asPollable<U>(port: Port<U>): Pollable {
  checkOpenPort('port_poll', port);
  return port.attach(pollableSource).deviceOf(port);
}
