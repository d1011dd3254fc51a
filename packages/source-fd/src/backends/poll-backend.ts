import { POLLNVAL } from '@ports/ddi-chpoll';
import { identify } from '@ports/sys/fd/files';
import { PollFds, pollOne } from '@ports/sys/fd/pollfds';
import { type Backend, notOpenError, type Report, type Watch } from './backend.js';
import { fromNative, toNative } from './bits.js';
import { type PollClient, PollLoop } from './poll-loop.js';

/** The backend for systems without epoll. A harvest costs in proportion to what is armed. */
export class PollBackend implements Backend, PollClient {
  readonly armed = new Map<number, number>();
  readonly report: Report;
  readonly #watches = new Map<number, Watch>();
  readonly #loop: PollLoop;
  /** `armed` as the kernel wants it; undefined when out of date. */
  #pollFds: PollFds | undefined;

  constructor(report: Report) {
    this.report = report;
    this.#loop = PollLoop.join(this);
  }

  arm(watch: Watch, events: number): void {
    const { fd } = watch;
    this.forget(watch);
    watch.identity = identify(fd);
    const mask = toNative(events);
    const revents = fromNative(pollOne(fd, mask));
    if (revents & POLLNVAL) throw notOpenError('port_associate', fd);
    if (revents !== 0) return watch.ready(revents);
    this.#watches.set(fd, watch);
    this.armed.set(fd, mask);
    this.#changed();
  }

  holds({ fd, identity }: Watch): boolean {
    return identity === identify(fd);
  }

  forget({ fd }: Watch): void {
    this.#watches.delete(fd);
    if (this.armed.delete(fd)) this.#changed();
  }

  harvest(): void {
    if (this.armed.size === 0) return;
    for (const [fd, revents] of (this.#pollFds ??= new PollFds(this.armed)).scan()) {
      const watch = this.#watches.get(fd);
      if (!watch) continue;
      this.forget(watch);
      watch.ready(fromNative(revents));
    }
  }

  close(): Promise<void> {
    this.#watches.clear();
    this.armed.clear();
    return this.#loop.leave(this);
  }

  #changed(): void {
    this.#pollFds = undefined;
    this.#loop.changed();
  }
}
