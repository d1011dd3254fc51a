import { constants } from 'node:os';
import { errnoName, libc, native } from '../libc.js';
import { epollEventLayout, LINUX } from './abi.js';
import { systemError } from './errors.js';
import { closePrivate, openPrivate } from './files.js';
import { eventLoopFd, watchReadable } from './loop-watch.js';

const { EEXIST, EINTR } = constants.errno;
const { EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD, EPOLLONESHOT } = LINUX;
const { words: EVENT_WORDS, data: DATA } = epollEventLayout(process.arch);
const BATCH = 1024;

const request = new Int32Array(new ArrayBuffer(4 * EVENT_WORDS));
/** Taken while in use, since a tracing subscriber may start a harvest inside another. */
let spareBatch: Int32Array | undefined;

export interface EpollVisitor {
  /** May close the epoll. */
  visit(fd: number, tag: number, revents: number): void;
}

/** An epoll descriptor whose entries are one-shot. `add` and `modify` return 0 or the errno. */
export class OneShotEpoll {
  readonly #ctl = libc('epoll_ctl');
  readonly #wait = libc('epoll_wait');
  readonly #errno = native().koffi.errno;
  /** koffi takes an address much faster than an array. */
  readonly #request = native().koffi.address(request);
  readonly #fd: number;
  #stopWatching: (() => void) | undefined;

  /**
   * @param onReady Runs from the event loop while there is something to harvest. Must not throw.
   * @throws `EMFILE`, `ENFILE`, `ENOMEM`, `ENOSPC`.
   */
  constructor(onReady: () => void) {
    this.#fd = openPrivate('epoll_create1', libc('epoll_create1'), LINUX.O_CLOEXEC);
    try {
      this.#joinEventLoop();
      this.#stopWatching = watchReadable(this.#fd, onReady);
      // Making the handle has undone the first registration.
      this.#joinEventLoop();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** @param tag Comes back with the entry's event. */
  add(fd: number, events: number, tag: number): number {
    return this.#control(EPOLL_CTL_ADD, fd, events, tag);
  }

  modify(fd: number, events: number, tag: number): number {
    return this.#control(EPOLL_CTL_MOD, fd, events, tag);
  }

  delete(fd: number): void {
    this.#control(EPOLL_CTL_DEL, fd, 0, 0);
  }

  /** Reports every entry that is ready now. */
  harvest(visitor: EpollVisitor): void {
    const batch = spareBatch ?? new Int32Array(BATCH * EVENT_WORDS);
    spareBatch = undefined;
    let count;
    do {
      count = this.#wait(this.#fd, batch, BATCH, 0);
      if (count < 0 && this.#errno() !== EINTR) {
        throw systemError('port_get', 'epoll_wait', errnoName());
      }
      for (let at = 0; at < count * EVENT_WORDS; at += EVENT_WORDS) {
        visitor.visit(batch[at + DATA], batch[at + DATA + 1], batch[at]);
      }
    } while ((count === BATCH || count < 0) && this.#stopWatching);
    spareBatch = batch;
  }

  close(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
    closePrivate(this.#fd);
  }

  /**
   * libuv adds our descriptor to its own epoll only when it next polls, and aborts the process if
   * the kernel objects to the nesting by then. Added now, the objection goes to `add` instead.
   */
  #joinEventLoop(): void {
    const loopFd = eventLoopFd();
    const errno = loopFd < 0 ? 0 : this.#control(EPOLL_CTL_ADD, this.#fd, 0, 0, loopFd);
    if (errno === 0 || errno === EEXIST) return;
    throw systemError('port_associate', 'joining the event loop', errnoName(errno));
  }

  #control(operation: number, fd: number, events: number, tag: number, epoll = this.#fd): number {
    request[0] = events | EPOLLONESHOT;
    request[DATA] = fd;
    request[DATA + 1] = tag;
    return this.#ctl(epoll, operation, fd, this.#request) === 0 ? 0 : this.#errno();
  }
}
