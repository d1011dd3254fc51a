import { inspect } from 'node:util';
import { type Port, PortError, type UserOptions } from '@ports/core';
import { checkOpenPort, checkOptions, showAs } from '@ports/core/validate';
import type { Clock } from './clock.js';
import { Countdown } from './countdown.js';
import type { Scheduler } from './scheduler.js';
import {
  checkSetting,
  clockNamed,
  firstExpiry,
  periodOf,
  type TimerOptions,
  type TimerSetting,
} from './setting.js';
import { timerSource } from './source.js';

declare module '@ports/core' {
  interface PortSources {
    timer: PortTimer;
  }
}

export interface TimerStatus {
  /** Milliseconds until the next expiry; 0 if there is none. */
  remaining: number;
  /** The period; 0 for a one-shot or disarmed timer. */
  interval: number;
}

/**
 * A timer that reports to a port. It has at most one event queued, whose `events` counts the
 * expirations since the last delivery. It keeps the process alive while it is armed.
 */
export interface PortTimer extends Disposable {
  /**
   * Replaces the setting, and returns the previous one. Expirations so far are still delivered.
   * @throws `EINVAL`, also if the timer is deleted.
   */
  set(setting: TimerSetting): TimerStatus;
  /**
   * Stops the timer. Expirations so far are still delivered.
   * @throws `EINVAL` if the timer is deleted.
   */
  disarm(): void;
  /** @throws `EINVAL` if the timer is deleted. */
  get(): TimerStatus;
  /**
   * Stops the timer, withdraws its event and frees its slot.
   * @throws `EINVAL` if the timer is deleted already.
   */
  delete(): void;
  /** As {@link delete}, but harmless to repeat. */
  [Symbol.dispose](): void;
}

const SETTING_KEYS = ['after', 'at', 'interval'] as const;
const OPTION_KEYS = [...SETTING_KEYS, 'clock', 'user'] as const;

class Timer implements PortTimer {
  readonly #scheduler: Scheduler;
  readonly #countdown: Countdown;

  // Shared, because a closure for each timer makes arming measurably slower.
  static readonly #onDeliver = ({ object: timer }: { object: Timer }): number =>
    timer.#scheduler.collect(timer.#countdown);

  constructor(scheduler: Scheduler, clock: Clock, user: unknown, setting?: TimerSetting) {
    const onDeliver = Timer.#onDeliver;
    const slot = scheduler.host.alloc<Timer>({ object: this, user, keep: true, onDeliver });
    this.#scheduler = scheduler;
    this.#countdown = new Countdown(clock, slot);
    scheduler.add(this.#countdown);
    if (setting) this.#arm(setting, clock.now());
  }

  set(setting: TimerSetting): TimerStatus {
    const syscall = 'timer_settime';
    checkSetting(syscall, checkOptions(syscall, setting, SETTING_KEYS, 'setting'));
    const now = this.#catchUp(syscall);
    const previous = this.#statusAt(now);
    this.#arm(setting, now);
    return previous;
  }

  disarm(): void {
    this.#catchUp('timer_settime');
    this.#scheduler.disarm(this.#countdown);
  }

  get(): TimerStatus {
    return this.#statusAt(this.#catchUp('timer_gettime'));
  }

  delete(): void {
    this.#checkExists('timer_delete');
    this.#scheduler.remove(this.#countdown);
  }

  [Symbol.dispose](): void {
    if (!this.#deleted) this.delete();
  }

  [inspect.custom](): object {
    const { armed, clock, slot } = this.#countdown;
    const status = this.#statusAt(clock.now());
    return showAs('PortTimer', {
      armed,
      ...status,
      queued: slot.queued,
      user: slot.user,
      deleted: this.#deleted,
    });
  }

  get #deleted(): boolean {
    return this.#countdown.memberIndex < 0;
  }

  #arm(setting: TimerSetting, now: number): void {
    const first = firstExpiry(setting, this.#countdown.clock, now);
    this.#scheduler.arm(this.#countdown, first, periodOf(setting), now);
  }

  /** Returns the clock's reading. */
  #catchUp(syscall: string): number {
    this.#checkExists(syscall);
    const now = this.#countdown.clock.now();
    this.#scheduler.catchUp(this.#countdown, now);
    return now;
  }

  #statusAt(now: number): TimerStatus {
    const { armed, due, interval, clock } = this.#countdown;
    const left = armed ? Math.max(0, due - now) : 0;
    // The margin that covers a coarse clock is not time that the caller asked for.
    return { remaining: left > clock.resolution ? left - clock.resolution : left, interval };
  }

  #checkExists(syscall: string): void {
    if (this.#deleted)
      throw new PortError('EINVAL', syscall, 'the timer is deleted; create another');
  }
}

/**
 * Creates a timer, armed if any time is given. It holds one slot of the port until it is deleted,
 * so a full port cannot cost it an expiry.
 * @throws `EAGAIN` if the port is full, `EBADF`, `EINVAL`.
 */
export function createTimer<U>(
  port: Port<U>,
  ...options: UserOptions<U, 'timer', Omit<TimerOptions, 'user'>>
): PortTimer;
export function createTimer(port: Port, options?: TimerOptions): PortTimer {
  const syscall = 'timer_create';
  checkOpenPort(syscall, port);
  const given = checkOptions(syscall, options, OPTION_KEYS);
  const clock = clockNamed(syscall, given.clock);
  const armed = given.after !== undefined || given.at !== undefined || given.interval !== undefined;
  if (armed) checkSetting(syscall, given);
  const scheduler = port.attach(timerSource) as Scheduler;
  return new Timer(scheduler, clock, given.user, armed ? given : undefined);
}
