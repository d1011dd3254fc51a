import { constants } from 'node:os';
import { PortError } from '@ports/core';
import { epollEventLayout, fromNative, LINUX, toNative } from './abi.js';
import type { Backend, Report, Watch } from './backend.js';
import { closePrivate, identify, makePrivate } from './files.js';
import { errnoName, koffi, libc, notOpenError, systemError } from './libc.js';
import { eventLoopFd, watchReadable } from './loop-watch.js';
import { pollOne } from './pollfds.js';

const { EBADF, EEXIST, EINTR, EINVAL, ELOOP, ENOENT, EPERM } = constants.errno;
const { EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD, EPOLLONESHOT } = LINUX;
const { words: EVENT_WORDS, data: DATA } = epollEventLayout(process.arch);
const BATCH = 1024;
/** Generations wrap here to stay small integers. */
const LAST_GENERATION = 0x3fffffff;

const request = new Int32Array(new ArrayBuffer(4 * EVENT_WORDS));
/** Taken while in use, since a tracing subscriber may start a harvest inside another. */
let spareBatch: Int32Array | undefined;

/**
 * One epoll descriptor with a one-shot entry for each watch. The kernel keys an entry by number and
 * open file together, and keeps it after a plain `close` for as long as a duplicate is open. Such
 * an entry cannot be removed, but fires at most once, under a generation that is out of date.
 */
export class EpollBackend implements Backend {
  readonly #ctl = libc('epoll_ctl');
  readonly #wait = libc('epoll_wait');
  readonly #errno = koffi().errno;
  readonly #watches = new Map<number, Watch>();
  readonly #fd: number;
  readonly #stopWatching: () => void;
  #generation = 0;

  constructor(report: Report) {
    const fd = libc('epoll_create1')(LINUX.O_CLOEXEC);
    if (fd < 0) throw systemError('port_associate', 'epoll_create1', errnoName());
    this.#fd = makePrivate(fd);
    let stopWatching;
    try {
      this.#joinEventLoop();
      stopWatching = watchReadable(this.#fd, () => this.#harvestOrReport(report));
      // Making the handle has undone the first registration.
      this.#joinEventLoop();
    } catch (error) {
      stopWatching?.();
      closePrivate(this.#fd);
      throw error;
    }
    this.#stopWatching = stopWatching;
  }

  arm(watch: Watch, events: number): void {
    const { fd } = watch;
    const isNew = watch.generation === 0;
    const generation = (this.#generation = (this.#generation % LAST_GENERATION) + 1);
    const mask = toNative(events);
    watch.generation = generation;
    watch.identity = undefined;
    if (isNew) this.#watches.set(fd, watch);

    let errno = this.#control(isNew ? EPOLL_CTL_ADD : EPOLL_CTL_MOD, fd, mask, generation);
    if (errno === ENOENT || errno === EEXIST) {
      errno = this.#control(isNew ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, fd, mask, generation);
    }
    if (errno === 0) return this.harvest();
    if (errno !== EPERM) throw armingError(fd, errno);

    // epoll refuses what never changes its readiness: regular files, directories, /dev/null.
    watch.identity = identify(fd);
    const revents = pollOne(fd, events);
    if (revents !== 0) watch.ready(revents);
  }

  holds({ fd, identity }: Watch): boolean {
    if (identity !== undefined) return identity === identify(fd);
    // Only the very same open file is refused as a duplicate.
    const errno = this.#control(EPOLL_CTL_ADD, fd, 0, 0);
    if (errno === 0) this.#control(EPOLL_CTL_DEL, fd, 0, 0);
    return errno === EEXIST;
  }

  forget({ fd }: Watch): void {
    if (this.#watches.delete(fd)) this.#control(EPOLL_CTL_DEL, fd, 0, 0);
  }

  harvest(): void {
    const batch = spareBatch ?? new Int32Array(BATCH * EVENT_WORDS);
    spareBatch = undefined;
    let count;
    do {
      count = this.#wait(this.#fd, batch, BATCH, 0);
      if (count < 0 && this.#errno() !== EINTR) {
        throw systemError('port_get', 'epoll_wait', errnoName());
      }
      for (let at = 0; at < count * EVENT_WORDS; at += EVENT_WORDS) {
        const watch = this.#watches.get(batch[at + DATA]);
        if (watch?.generation === batch[at + DATA + 1]) watch.ready(fromNative(batch[at]));
      }
    } while ((count === BATCH || count < 0) && this.#watches.size > 0);
    spareBatch = batch;
  }

  close(): void {
    this.#watches.clear();
    this.#stopWatching();
    closePrivate(this.#fd);
  }

  #harvestOrReport(report: Report): void {
    try {
      this.harvest();
    } catch (error) {
      report(error);
    }
  }

  /**
   * libuv adds our descriptor to its own epoll only when it next polls, and aborts the process if
   * the kernel objects to the nesting by then. Added now, the objection goes to `arm` instead.
   */
  #joinEventLoop(): void {
    const loopFd = eventLoopFd();
    const errno = loopFd < 0 ? 0 : this.#control(EPOLL_CTL_ADD, this.#fd, 0, 0, loopFd);
    if (errno !== 0 && errno !== EEXIST) throw armingError(this.#fd, errno);
  }

  /** Returns 0 or the errno. */
  #control(
    operation: number,
    fd: number,
    mask: number,
    generation: number,
    epoll = this.#fd,
  ): number {
    request[0] = mask | EPOLLONESHOT;
    request[DATA] = fd;
    request[DATA + 1] = generation;
    return this.#ctl(epoll, operation, fd, request) === 0 ? 0 : this.#errno();
  }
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
