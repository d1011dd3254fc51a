import { PortError } from '@ports/core';
import { POLLERR, POLLNVAL, POLLPRI } from '@ports/ddi-chpoll';
import { IS_LINUX } from '@ports/sys/fd/abi';
import { identify, isCharacterDevice, isFileOrDirectory } from '@ports/sys/fd/files';
import { pollOne, scan, toPollFds } from '@ports/sys/fd/pollfds';
import { type Backend, badDescriptorError, type Report, type Watch } from './backend.js';
import { fromNative, toNative } from './bits.js';
import { type PollClient, PollLoop } from './poll-loop.js';

/** The backend for systems without epoll. A harvest costs in proportion to what is armed. */
export class PollBackend implements Backend, PollClient {
  readonly armed = new Map<number, number>();
  readonly report: Report;
  readonly #watches = new Map<number, Watch>();
  readonly #loop: PollLoop;
  /** `armed` as the kernel wants it; undefined when out of date. */
  #pollFds: Int32Array | undefined;

  constructor(report: Report) {
    this.report = report;
    this.#loop = PollLoop.join(this);
  }

  arm(watch: Watch, events: number): false {
    const { fd } = watch;
    this.forget(watch);
    watch.identity = identify(fd);
    const mask = toNative(events);
    const revents = fromNative(pollOne(fd, mask));
    if (revents & POLLNVAL) throw unpollableError(fd);
    if (revents !== 0) {
      watch.ready(revents);
    } else {
      this.#watches.set(fd, watch);
      this.armed.set(fd, mask);
      this.#changed();
    }
    return false;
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
    for (const [fd, revents] of scan((this.#pollFds ??= toPollFds(this.armed)))) {
      this.#report(fd, revents);
    }
  }

  /** Files such as /proc/self/mounts tell of a change once, so no harvest would find it again. */
  overhear(fd: number, revents: number): void {
    const mask = this.armed.get(fd);
    if (mask === undefined) return;
    const wanted = revents & (mask | POLLERR);
    if (wanted & (POLLPRI | POLLERR) && isFileOrDirectory(fd)) this.#report(fd, wanted);
  }

  close(): Promise<void> {
    this.#watches.clear();
    this.armed.clear();
    return this.#loop.leave(this);
  }

  #report(fd: number, revents: number): void {
    const watch = this.#watches.get(fd);
    if (!watch) return;
    this.forget(watch);
    watch.ready(fromNative(revents));
  }

  #changed(): void {
    this.#pollFds = undefined;
    this.#loop.changed();
  }
}

/** `POLLNVAL` need not mean closed: macOS gives it for the devices that its poll(2) cannot serve. */
function unpollableError(fd: number): PortError {
  if (IS_LINUX || !isCharacterDevice(fd)) return badDescriptorError(fd);
  const message = `descriptor ${fd} is a terminal or another device, which poll(2) cannot wait for on this system; use fromStream on its stream`;
  return new PortError('ENOTSUP', 'port_associate', message);
}
