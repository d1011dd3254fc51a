import { constants } from 'node:os';
import { PortError } from '@ports/core';
import { type EpollVisitor, OneShotEpoll } from '@ports/sys/fd/epoll';
import { systemError } from '@ports/sys/fd/errors';
import { identify, isFileOrDirectory } from '@ports/sys/fd/files';
import { pollOne } from '@ports/sys/fd/pollfds';
import { errnoName } from '@ports/sys/libc';
import { type Backend, badDescriptorError, type Report, type Watch } from './backend.js';
import { fromNative, toNative } from './bits.js';
import { PollBackend } from './poll-backend.js';

const { EBADF, EEXIST, EINVAL, ELOOP, ENOENT, EPERM } = constants.errno;
/** Generations wrap here to stay small integers. */
const LAST_GENERATION = 0x3fffffff;

/**
 * One epoll descriptor with a one-shot entry for each watch. The kernel keys an entry by number and
 * open file together, and keeps it after a plain `close` for as long as a duplicate is open. Such
 * an entry cannot be removed, but fires at most once, under a generation that is out of date.
 */
export class EpollBackend implements Backend, EpollVisitor {
  /** By descriptor: among thousands, a Map costs each event several cache misses. */
  readonly #watches: (Watch | undefined)[] = [];
  readonly #epoll: OneShotEpoll;
  readonly #report: Report;
  /**
   * Serves the files in /proc and /sys that can be polled. Some tell of a change only to the first
   * who asks, and the event loop's own epoll would ask before ours.
   */
  #pollableFiles: PollBackend | undefined;
  #generation = 0;

  constructor(report: Report) {
    this.#report = report;
    this.#epoll = new OneShotEpoll(() => {
      try {
        this.harvest();
      } catch (error) {
        report(error);
      }
    });
  }

  arm(watch: Watch, events: number): boolean {
    const { fd } = watch;
    const generation = (this.#generation = (this.#generation % LAST_GENERATION) + 1);
    const mask = toNative(events);
    this.#watches[fd] = watch;
    watch.generation = generation;
    watch.identity = undefined;
    this.#pollableFiles?.forget(watch);

    let errno = this.#epoll.modify(fd, mask, generation);
    if (errno === ENOENT && isFileOrDirectory(fd)) {
      return (this.#pollableFiles ??= new PollBackend(this.#report)).arm(watch, events);
    }
    if (errno === ENOENT) errno = this.#epoll.add(fd, mask, generation);
    if (errno === 0) return true;
    if (errno !== EPERM) throw armingError(fd, errno);

    // epoll refuses what never changes its readiness: plain files, directories, /dev/null.
    watch.identity = identify(fd);
    const revents = fromNative(pollOne(fd, mask));
    if (revents !== 0) watch.ready(revents);
    return false;
  }

  holds({ fd, identity }: Watch): boolean {
    if (identity !== undefined) return identity === identify(fd);
    // Only the very same open file is refused as a duplicate.
    const errno = this.#epoll.add(fd, 0, 0);
    if (errno === 0) this.#epoll.delete(fd);
    return errno === EEXIST;
  }

  forget(watch: Watch): void {
    this.#pollableFiles?.forget(watch);
    if (this.#watches[watch.fd] !== watch) return;
    this.#watches[watch.fd] = undefined;
    this.#epoll.delete(watch.fd);
  }

  harvest(): void {
    this.#epoll.harvest(this);
    this.#pollableFiles?.harvest();
  }

  async close(): Promise<void> {
    this.#watches.length = 0;
    this.#epoll.close();
    await this.#pollableFiles?.close();
  }

  visit(fd: number, generation: number, revents: number): void {
    const watch = this.#watches[fd];
    if (watch?.generation === generation) watch.ready(fromNative(revents));
  }
}

const REASONS = new Map([
  [ELOOP, 'is an epoll that waits for this port, or is nested too deep'],
  [EINVAL, "has met the kernel's limit on watchers of one file; use fewer ports and duplicates"],
]);

function armingError(fd: number, errno: number): PortError {
  if (errno === EBADF) return badDescriptorError(fd);
  const [code, reason] = [errnoName(errno), REASONS.get(errno)];
  if (reason) return new PortError(code, 'port_associate', `descriptor ${fd} ${reason}`);
  return systemError('port_associate', `epoll_ctl on descriptor ${fd}`, code);
}
