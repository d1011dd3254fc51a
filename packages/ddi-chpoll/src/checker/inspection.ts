import { setTimeout as sleep } from 'node:timers/promises';
import { ask, offeredBy, type Pollable } from '../driver.js';
import * as flags from '../flags.js';
import { POLLET, POLLHUP, POLLNVAL, POLLOUT, READABLE, UNMASKABLE } from '../flags.js';
import { subscribe, type Subscribers, type Subscription, unsubscribe } from '../pollhead.js';
import type { DriverRule } from './types.js';

const CONDITIONS = [
  'POLLIN',
  'POLLPRI',
  'POLLOUT',
  'POLLERR',
  'POLLHUP',
  'POLLRDNORM',
  'POLLRDBAND',
  'POLLWRBAND',
  'POLLRDHUP',
] as const;
const SINGLE_BITS = CONDITIONS.map((name) => flags[name]);

export const EVERY_CONDITION = SINGLE_BITS.reduce((all: number, bit) => all | bit, 0);

export function nameBits(bits: number): string {
  const names: string[] = CONDITIONS.filter((name) => bits & flags[name]);
  const rest = (bits & ~EVERY_CONDITION) >>> 0;
  if (rest !== 0) names.push(`0x${rest.toString(16)}`);
  return names.join('|') || 'nothing';
}

export type Report = (rule: DriverRule, message: string) => void;

/** Ends the work on a device whose answers cannot be read. */
export class Unanswered extends Error {}

/** What the checker can see of one device: its answers and its wakeups. */
export class Inspection {
  /** The bits signalled since `listen`. */
  signalled = 0;
  /** Those of them that did not hold at the time. */
  signalledEarly = 0;
  readonly #device: Pollable;
  readonly #report: Report;
  readonly #wakes: boolean;
  readonly #timeout: number;
  #subscription: Subscription | undefined;

  constructor(device: Pollable, report: Report, wakes: boolean, timeout: number) {
    this.#device = device;
    this.#report = report;
    this.#wakes = wakes;
    this.#timeout = timeout;
  }

  get subscribed(): boolean {
    return this.#subscription?.list !== undefined;
  }

  state(): number {
    return this.#ask(EVERY_CONDITION).revents;
  }

  /** Subscribes afresh, if the driver can be brought to give a pollhead. */
  listen(): void {
    this.stop();
    this.signalled = this.signalledEarly = 0;
    const list = this.#wakes ? this.#ask(POLLET).list : undefined;
    this.#subscription = list && subscribe(list, EVERY_CONDITION, (bits) => this.#onWake(bits));
  }

  stop(): void {
    if (this.#subscription) unsubscribe(this.#subscription);
  }

  /** Whether the test comes true in time. */
  async eventually(test: () => boolean): Promise<boolean> {
    const deadline = performance.now() + this.#timeout;
    while (!test()) {
      const late = performance.now() > deadline;
      await sleep(1);
      if (late) return test();
    }
    return true;
  }

  /** Checks the rules that hold in every state. */
  checkAnswers(): void {
    const state = this.state();
    if (state & POLLHUP && state & POLLOUT) {
      this.#report('hangup-excludes-output', 'chpoll gave POLLOUT with POLLHUP; drop POLLOUT');
    }
    for (const events of [EVERY_CONDITION, 0, ...SINGLE_BITS]) {
      this.#checkBits(events, state);
      this.#checkPollhead(events);
    }
    this.checkUnchanged(state);
  }

  /** Tells whether the state, which was read just now, survived being read. */
  checkUnchanged(state: number): boolean {
    const lost = state & ~this.state();
    if (lost !== 0) {
      const message = `chpoll gave ${nameBits(lost)} and then no longer did; it must change nothing`;
      this.#report('no-consuming', message);
    }
    return lost === 0;
  }

  #checkBits(events: number, state: number): void {
    const { revents } = this.#ask(events);
    const seen = `asked for ${nameBits(events)}, chpoll gave ${nameBits(revents)}`;
    // The two bits for readable may come as a pair, as they do from an Epoll.
    const allowed = events | UNMASKABLE | POLLNVAL | (events & READABLE ? READABLE : 0);
    if (revents & ~allowed) {
      this.#report('requested-bits-only', `${seen}; mask it with events | POLLHUP | POLLERR`);
    }
    const hidden = state & UNMASKABLE & ~revents;
    if (hidden !== 0) {
      this.#report('always-report-hangup', `${seen}; give ${nameBits(hidden)} even unrequested`);
    }
  }

  #checkPollhead(events: number): void {
    const level = this.#ask(events);
    const edges = [this.#ask(events | POLLET), this.#ask(events | POLLET, true)];
    const given = [level, ...edges].flatMap(({ list }) => list ?? []);
    if (!this.#wakes) {
      if (given.length === 0) return;
      const message = 'chpoll gave a pollhead, so pollers stop asking; give none, or signal it';
      return this.#report('no-pollhead-without-wakeups', message);
    }
    if (level.revents === 0 && !level.list) {
      const message = `asked for ${nameBits(events)}, chpoll gave neither bits nor a pollhead; give the pollhead, or set wakes: false if the driver never calls pollwakeup`;
      this.#report('pollhead-when-idle', message);
    }
    if (edges.some(({ list }) => !list)) {
      const message = `asked for ${nameBits(events)} with POLLET, chpoll gave no pollhead; give it whatever revents and anyyet are`;
      this.#report('pollhead-when-edge', message);
    }
    if (new Set(given).size > 1) {
      const message = 'chpoll gave different pollheads in one state; keep one for each device';
      this.#report('lasting-pollhead', message);
    }
  }

  #ask(events: number, anyyet = false): { revents: number; list: Subscribers | undefined } {
    try {
      const answer = ask(this.#device, events, anyyet);
      return { revents: answer.revents, list: offeredBy(answer) };
    } catch (error) {
      throw new Unanswered(`chpoll failed on an open device: ${String(error)}`);
    }
  }

  #onWake(bits: number): void {
    this.signalled |= bits;
    try {
      this.signalledEarly |= bits & ~this.state();
    } catch {
      // A closing device may refuse already; an open one is caught by the next question.
    }
  }
}
