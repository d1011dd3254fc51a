import { POLLNVAL } from '@ports/ddi-chpoll';
import type { Backend, Report, Watch } from './backend.js';
import { identify } from './files.js';
import { notOpenError } from './libc.js';
import { type PollClient, PollLoop } from './poll-loop.js';
import { PollFds, pollOne } from './pollfds.js';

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
    const revents = pollOne(fd, events);
    if (revents & POLLNVAL) throw notOpenError('port_associate', fd);
    if (revents !== 0) return watch.ready(revents);
    this.#watches.set(fd, watch);
    this.armed.set(fd, events);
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
      watch.ready(revents);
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
