import { isDate } from 'node:util/types';
import { PortError } from '@ports/core';
import { invalidArgument } from '@ports/core/validate';
import { type Clock, MONOTONIC, REALTIME } from './clock.js';

/** When a timer expires. All times are milliseconds, and may have fractions. */
export interface TimerSetting {
  /** The delay until the first expiry. 0 expires at once. */
  after?: number;
  /**
   * The time of the first expiry, in place of `after`: a `Date`, or a reading of the timer's clock.
   * A time that has passed expires at once.
   */
  at?: number | Date;
  /** The period; 0 for none. Alone, it is also the delay until the first expiry. */
  interval?: number;
}

export interface TimerOptions<U = unknown> extends TimerSetting {
  /**
   * `'monotonic'`, the default, reads as `performance.now()`. `'realtime'` reads as `Date.now()`,
   * and follows the wall clock when that is stepped.
   */
  clock?: 'monotonic' | 'realtime';
  /** Comes back as `event.user`. */
  user?: U;
}

/** One nanosecond, which keeps the count of periods finite. */
const SHORTEST_INTERVAL = 1e-6;

export function clockNamed(syscall: string, name: unknown): Clock {
  if (name === undefined || name === 'monotonic') return MONOTONIC;
  if (name === 'realtime') return REALTIME;
  throw invalidArgument(syscall, 'clock', "'monotonic' or 'realtime'", name);
}

function checkTime(syscall: string, name: string, value: unknown, orElse = ''): void {
  if (value === undefined) return;
  if (typeof value === 'number' && value >= 0 && value <= Number.MAX_SAFE_INTEGER) return;
  throw invalidArgument(syscall, name, `${orElse}a number of milliseconds from 0 to 2^53-1`, value);
}

/** @throws `EINVAL` unless the setting names exactly one time for the first expiry. */
export function checkSetting(syscall: string, { after, at, interval }: TimerSetting): void {
  checkTime(syscall, 'after', after);
  checkTime(syscall, 'interval', interval);
  if (at === undefined) {
    if (after !== undefined || interval) return;
    throw new PortError(
      'EINVAL',
      syscall,
      'no time to expire: give after, at or an interval above 0',
    );
  }
  if (!isDate(at) || Number.isNaN(at.getTime())) checkTime(syscall, 'at', at, 'a valid Date or ');
  if (after !== undefined) throw new PortError('EINVAL', syscall, 'give after or at, not both');
}

export function periodOf({ interval }: TimerSetting): number {
  return interval ? Math.max(interval, SHORTEST_INTERVAL) : 0;
}

/** The first expiry of a checked setting, on `clock`, which has just read `now`. */
export function firstExpiry(setting: TimerSetting, clock: Clock, now: number): number {
  const { at } = setting;
  if (at === undefined) {
    const delay = setting.after ?? periodOf(setting);
    return delay === 0 ? now : now + clock.resolution + delay;
  }
  if (typeof at === 'number') return at;
  if (clock === REALTIME) return at.getTime();
  // The wall clock is read first, so that a pause between the readings cannot make it early.
  const delay = at.getTime() - REALTIME.now();
  return (delay > 0 ? clock.now() : now) + delay;
}
