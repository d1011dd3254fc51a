import type { ChpollResult, Pollable } from './driver.js';
import { meansClosed, PortError } from './errors.js';
import { EPOLLERR, EPOLLET, POLLERR, READABLE } from './flags.js';
import { Member } from './member.js';
import { Nesting } from './nesting.js';
import { Pollhead, pollheadClean, pollwakeup } from './pollhead.js';
import { ScanQueue } from './scan-queue.js';
import { INSPECT, showAs } from './show.js';
import { checkWaitOptions, Sleeper, type WaitOptions } from './sleeper.js';
import { checkBits, checkDevice, checkOptions, invalid } from './validate.js';

/** The report of one member. */
export interface EpollEvent<D> {
  /** The `EPOLL*` conditions that held when the member was scanned. */
  events: number;
  /** The value given to `add` or `modify`. */
  data: D;
}

/** How much an `Epoll` wait takes, and when it gives up. */
export interface EpollWaitOptions extends WaitOptions {
  /** The most events to take. The default is all of them. */
  max?: number | undefined;
}

const WAIT_OPTIONS = ['max', 'timeout', 'signal'];

const closedError = (syscall: string): PortError =>
  new PortError('EBADF', syscall, 'the Epoll is closed');

/**
 * A set of devices to wait for, each level-triggered, edge-triggered (`EPOLLET`) or one-shot
 * (`EPOLLONESHOT`). A wait costs in proportion to the members that are ready. An `Epoll` is itself
 * a device, readable while a wait on it would report something.
 */
export class Epoll<D = unknown> implements Pollable, Disposable {
  readonly #members = new Map<Pollable, Member<D>>();
  /** Members dropped because they were closed. Their owner may still `delete` them. */
  readonly #dropped = new WeakSet<Pollable>();
  readonly #queue = new ScanQueue<Member<D>>();
  readonly #sleepers = new Set<Sleeper<EpollEvent<D>[]>>();
  readonly #pollhead = new Pollhead();
  readonly #nesting = new Nesting();
  readonly #wakeMember = Epoll.#wakerFor(this);
  /** During a scan, the members to queue after it, so that it meets none of them twice. */
  #postponed: Member<D>[] | undefined;
  #announcing = false;
  #nextRank = 0;
  #closed = false;

  /**
   * Adds a device. `EPOLLERR` and `EPOLLHUP` are always part of `events`.
   *
   * @throws `EEXIST` for a member; `EINVAL` for a wrong argument, a cycle of `Epoll`s or a chain of
   * more than five; `EBADF` after `close`; what `chpoll` throws. Nothing is added then.
   */
  add(device: Pollable, events: number, data: D): void {
    this.#checkControl(device, events);
    if (this.#members.has(device)) {
      throw new PortError('EEXIST', 'epoll_ctl', 'the device is a member already; use modify');
    }
    this.#admit(device, events, data, this.#nextRank++);
  }

  /**
   * Replaces a member's mask and data, and judges it afresh: a one-shot member is armed again, and
   * a ready edge-triggered one reports again. It keeps its place in the scan.
   *
   * @throws `ENOENT` for a device that is no member; `EINVAL` for a wrong argument; `EBADF` after
   * `close`; what `chpoll` throws, in which case the member is gone.
   */
  modify(device: Pollable, events: number, data: D): void {
    this.#checkControl(device, events);
    const member = this.#memberFor(device);
    this.#expel(member);
    this.#admit(device, events, data, member.rank);
  }

  /**
   * Removes a member, and any report that it has yet to make.
   *
   * @throws `ENOENT` for a device that is no member; `EINVAL` for a wrong argument; `EBADF` after
   * `close`.
   */
  delete(device: Pollable): void {
    this.#checkControl(device, 0);
    if (!this.#dropped.delete(device)) this.#expel(this.#memberFor(device));
  }

  /**
   * Waits until members are ready and resolves with their reports, or with none after a time-out.
   * Members come in the order they were added; when `max` cuts a scan short, the next one goes on
   * from there. A member whose `chpoll` throws reports `EPOLLERR`; a closed one is dropped.
   *
   * Rejects, having taken nothing, with `EBADF` on `close`, with the signal's reason, or with
   * `EINVAL` for a wrong argument.
   */
  wait(options: EpollWaitOptions = {}): Promise<EpollEvent<D>[]> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw closedError('epoll_wait');
      checkOptions('epoll_wait', 'options', options, WAIT_OPTIONS);
      checkWaitOptions('epoll_wait', options);
      const { max = Infinity } = options;
      if (max !== Infinity && !(Number.isInteger(max) && max > 0)) {
        throw invalid('epoll_wait', 'max', 'a whole number from 1', max);
      }

      const scan = (): EpollEvent<D>[] | undefined => {
        const reports = this.#scan(max, true);
        return reports.length > 0 ? reports : undefined;
      };
      const end = (): void => void this.#sleepers.delete(sleeper);
      const sleeper = new Sleeper<EpollEvent<D>[]>(
        { scan, nothing: () => [], end },
        resolve,
        reject,
      );
      this.#sleepers.add(sleeper);
      sleeper.start(options);
    });
  }

  /**
   * Gives `POLLIN` and `POLLRDNORM` together, if either is requested and a wait would report
   * something. It consumes no edge and no one-shot.
   *
   * @throws `EBADF` after `close`.
   */
  chpoll(events: number, anyyet?: boolean): ChpollResult;
  chpoll(events: number): ChpollResult {
    if (this.#closed) throw closedError('chpoll');
    const ready = (events & READABLE) !== 0 && this.#scan(1, false).length > 0;
    return { revents: ready ? READABLE : 0, pollhead: this.#pollhead };
  }

  /** Removes every member and rejects pending waits with `EBADF`. A second call does nothing. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const member of this.#members.values()) this.#expel(member);
    for (const sleeper of this.#sleepers) sleeper.fail(closedError('epoll_wait'));
    this.#nesting.leaveOuter();
    pollwakeup(this.#pollhead, POLLERR);
    pollheadClean(this.#pollhead);
  }

  /** The same as `close`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [INSPECT](): object {
    const state = { members: this.#members.size, waiters: this.#sleepers.size };
    return showAs('Epoll', { ...state, closed: this.#closed });
  }

  #checkControl(device: Pollable, events: number): void {
    if (this.#closed) throw closedError('epoll_ctl');
    checkDevice('epoll_ctl', 'device', device);
    checkBits('epoll_ctl', 'events', events);
  }

  #memberFor(device: Pollable): Member<D> {
    const member = this.#members.get(device);
    if (member) return member;
    throw new PortError('ENOENT', 'epoll_ctl', 'the device is not a member; add it first');
  }

  #admit(device: Pollable, events: number, data: D, rank: number): void {
    if (device instanceof Epoll) {
      this.#nesting.link(device.#nesting);
      // As on illumos, an inner instance is level-triggered whatever the mask says.
      events &= ~EPOLLET;
    }
    const member = new Member(device, events, data, rank, this.#wakeMember);
    this.#members.set(device, member);
    this.#dropped.delete(device);
    try {
      if (member.readiness() !== 0) this.#onWake(member);
      else if (!member.subscribed) this.#enqueue(member);
    } catch (error) {
      this.#expel(member);
      throw error;
    }
  }

  #expel(member: Member<D>): void {
    const { device } = member;
    member.silence();
    this.#queue.remove(member);
    this.#members.delete(device);
    if (device instanceof Epoll) this.#nesting.unlink(device.#nesting);
  }

  #enqueue(member: Member<D>): void {
    if (this.#postponed) this.#postponed.push(member);
    else if (member.active) this.#queue.add(member);
  }

  #onWake(member: Member<D>): void {
    this.#enqueue(member);
    for (const sleeper of this.#sleepers) sleeper.wake();
    // A device that wraps an Epoll can close a cycle that `add` cannot see.
    if (this.#announcing) return;
    this.#announcing = true;
    pollwakeup(this.#pollhead, READABLE);
    this.#announcing = false;
  }

  static #wakerFor<D>(epoll: Epoll<D>): (this: Member<D>) => void {
    return function () {
      epoll.#onWake(this);
    };
  }

  #scan(max: number, consume: boolean): EpollEvent<D>[] {
    const reports: EpollEvent<D>[] = [];
    if (this.#postponed) return reports;
    const postponed: Member<D>[] = (this.#postponed = []);

    let member;
    while (reports.length < max && (member = this.#queue.shift())) {
      const events = this.#examine(member);
      if (!member.active) continue;
      if (events !== 0) reports.push({ events, data: member.data });
      const lookAgain = events === 0 ? !member.subscribed : !consume || member.reported();
      if (lookAgain) postponed.push(member);
    }

    if (consume && member) this.#queue.resumeAfter(member);
    else if (consume) this.#queue.rewind();
    this.#postponed = undefined;
    for (const next of postponed) this.#enqueue(next);
    return reports;
  }

  /** A failing driver must not cost the others the edges that this scan has already taken. */
  #examine(member: Member<D>): number {
    try {
      return member.readiness();
    } catch (error) {
      if (member.active && meansClosed(error)) {
        this.#expel(member);
        this.#dropped.add(member.device);
      }
      return EPOLLERR;
    }
  }
}
