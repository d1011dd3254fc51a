import { constants } from 'node:os';
import { PortError } from '@ports/core';
import { OneShotEpoll } from '@ports/sys/fd/epoll';
import { systemError } from '@ports/sys/fd/errors';
import { identify } from '@ports/sys/fd/files';
import { pollOne } from '@ports/sys/fd/pollfds';
import { errnoName } from '@ports/sys/libc';
import { type Backend, notOpenError, type Report, type Watch } from './backend.js';
import { fromNative, toNative } from './bits.js';

const { EBADF, EEXIST, EINVAL, ELOOP, ENOENT, EPERM } = constants.errno;
/** Generations wrap here to stay small integers. */
const LAST_GENERATION = 0x3fffffff;

/**
 * One epoll descriptor with a one-shot entry for each watch. The kernel keys an entry by number and
 * open file together, and keeps it after a plain `close` for as long as a duplicate is open. Such
 * an entry cannot be removed, but fires at most once, under a generation that is out of date.
 */
export class EpollBackend implements Backend {
  readonly #watches = new Map<number, Watch>();
  readonly #epoll: OneShotEpoll;
  #generation = 0;

  constructor(report: Report) {
    this.#epoll = new OneShotEpoll(() => {
      try {
        this.harvest();
      } catch (error) {
        report(error);
      }
    });
  }

  arm(watch: Watch, events: number): void {
    const { fd } = watch;
    const isNew = watch.generation === 0;
    const generation = (this.#generation = (this.#generation % LAST_GENERATION) + 1);
    const mask = toNative(events);
    watch.generation = generation;
    watch.identity = undefined;
    if (isNew) this.#watches.set(fd, watch);

    let errno = isNew ? ENOENT : this.#epoll.modify(fd, mask, generation);
    if (errno === ENOENT) errno = this.#epoll.add(fd, mask, generation);
    if (errno === EEXIST) errno = this.#epoll.modify(fd, mask, generation);
    if (errno === 0) return this.harvest();
    if (errno !== EPERM) throw armingError(fd, errno);

    // epoll refuses what never changes its readiness: regular files, directories, /dev/null.
    watch.identity = identify(fd);
    const revents = fromNative(pollOne(fd, mask));
    if (revents !== 0) watch.ready(revents);
  }

  holds({ fd, identity }: Watch): boolean {
    if (identity !== undefined) return identity === identify(fd);
    // Only the very same open file is refused as a duplicate.
    const errno = this.#epoll.add(fd, 0, 0);
    if (errno === 0) this.#epoll.delete(fd);
    return errno === EEXIST;
  }

  forget({ fd }: Watch): void {
    if (this.#watches.delete(fd)) this.#epoll.delete(fd);
  }

  harvest(): void {
    this.#epoll.harvest(this.#onEvent);
  }

  close(): void {
    this.#watches.clear();
    this.#epoll.close();
  }

  readonly #onEvent = (fd: number, generation: number, revents: number): void => {
    const watch = this.#watches.get(fd);
    if (watch?.generation === generation) watch.ready(fromNative(revents));
  };
}

const REASONS = new Map([
  [ELOOP, 'is an epoll that waits for this port, or is nested too deep'],
  [EINVAL, "has met the kernel's limit on watchers of one file; use fewer ports and duplicates"],
]);

function armingError(fd: number, errno: number): PortError {
  if (errno === EBADF) return notOpenError('port_associate', fd);
  const [code, reason] = [errnoName(errno), REASONS.get(errno)];
  if (reason) return new PortError(code, 'port_associate', `descriptor ${fd} ${reason}`);
  return systemError('port_associate', `epoll_ctl on descriptor ${fd}`, code);
}
