import type { SourceHooks, SourceHost } from '@ports/core';
import { type Clock, MONOTONIC, REALTIME } from './clock.js';
import type { Countdown } from './countdown.js';
import { Heap } from './heap.js';

/**
 * All the timers of one port, on one Node timer.
 *
 * A countdown is in its clock's heap only while it is armed and has no event queued. Once one is
 * queued, further expirations are worked out from the clock at delivery, so a periodic timer that
 * nobody reads causes no wake-ups.
 */
export class Scheduler implements SourceHooks {
  private readonly members: Countdown[] = [];
  private readonly monotonic = new Heap<Countdown>();
  private readonly realtime = new Heap<Countdown>();
  private armedCount = 0;
  private armings = 0;
  private wakeUp: NodeJS.Timeout | undefined = undefined;
  /** When {@link wakeUp} is meant to run, on the monotonic clock. */
  private wakeUpAt = Infinity;

  constructor(readonly host: SourceHost) {}

  add(countdown: Countdown): void {
    countdown.memberIndex = this.members.push(countdown) - 1;
  }

  remove(countdown: Countdown): void {
    this.disarm(countdown);
    const last = this.members.pop()!;
    if (last !== countdown) this.members[(last.memberIndex = countdown.memberIndex)] = last;
    countdown.memberIndex = -1;
    countdown.slot.free();
  }

  /** `first` and `now` are readings of the countdown's clock. */
  arm(countdown: Countdown, first: number, interval: number, now: number): void {
    if (!countdown.armed) this.countArmed(1);
    this.heapOf(countdown.clock).remove(countdown);
    countdown.start(first, interval);
    countdown.order = this.armings++;
    if (first <= now) this.catchUp(countdown, now);
    else if (countdown.expirations === 0) this.schedule(countdown, now);
  }

  /** Leaves the Node timer alone: one idle wake-up costs less than moving it each time. */
  disarm(countdown: Countdown): void {
    if (!countdown.armed) return;
    this.heapOf(countdown.clock).remove(countdown);
    countdown.start(Infinity, 0);
    this.countArmed(-1);
  }

  /** Counts the expiries that have passed, whether or not the event loop has had its turn. */
  catchUp(countdown: Countdown, now: number): void {
    if (countdown.due > now) return;
    // Timers that were due earlier must get into the queue first.
    if (countdown.heapIndex >= 0) this.poll();
    if (countdown.due <= now) this.expire(countdown, now);
  }

  /** Hands over the expirations since the last delivery. */
  collect(countdown: Countdown): number {
    if (countdown.armed) {
      const now = countdown.clock.now();
      if (countdown.due <= now) this.advance(countdown, now);
      if (countdown.armed) this.schedule(countdown, now);
    }
    const { expirations } = countdown;
    countdown.expirations = 0;
    return expirations;
  }

  /** Queues every timer that is due, the most overdue first. Returns how long one may sleep. */
  poll(): number {
    const monotonicNow = MONOTONIC.now();
    const realtimeNow = REALTIME.now();
    for (;;) {
      const monotonicLeft = (this.monotonic.first?.due ?? Infinity) - monotonicNow;
      const realtimeLeft = (this.realtime.first?.due ?? Infinity) - realtimeNow;
      if (monotonicLeft > 0 && realtimeLeft > 0) {
        return Math.min(sleepFor(MONOTONIC, monotonicLeft), sleepFor(REALTIME, realtimeLeft));
      }
      if (monotonicLeft <= realtimeLeft) this.expire(this.monotonic.first!, monotonicNow);
      else this.expire(this.realtime.first!, realtimeNow);
    }
  }

  close(): void {
    clearTimeout(this.wakeUp);
    this.host.keepAlive(false);
    for (const countdown of this.members) {
      this.heapOf(countdown.clock).remove(countdown);
      countdown.slot.free();
    }
  }

  private expire(countdown: Countdown, now: number): void {
    this.heapOf(countdown.clock).remove(countdown);
    this.advance(countdown, now);
    countdown.slot.send(countdown.expirations);
  }

  private advance(countdown: Countdown, now: number): void {
    countdown.advance(now);
    if (!countdown.armed) this.countArmed(-1);
  }

  private schedule(countdown: Countdown, now: number): void {
    if (this.host.closed) return;
    const { clock, due } = countdown;
    this.heapOf(clock).add(countdown);
    if (clock !== MONOTONIC || due < this.wakeUpAt) this.wakeWithin(sleepFor(clock, due - now));
  }

  private wakeWithin(delay: number): void {
    const time = MONOTONIC.now() + delay;
    if (time >= this.wakeUpAt) return;
    clearTimeout(this.wakeUp);
    this.wakeUpAt = time;
    this.wakeUp = setTimeout(this.wake, Math.max(1, Math.ceil(delay))).unref();
  }

  // Node's timers can wake early. Then nothing is due yet, and this sleeps again.
  private readonly wake = (): void => {
    this.wakeUpAt = Infinity;
    this.wakeWithin(this.poll());
  };

  private countArmed(change: 1 | -1): void {
    this.armedCount += change;
    if (this.armedCount <= 1) this.host.keepAlive(this.armedCount > 0 && !this.host.closed);
  }

  private heapOf(clock: Clock): Heap<Countdown> {
    return clock === MONOTONIC ? this.monotonic : this.realtime;
  }
}

function sleepFor(clock: Clock, timeLeft: number): number {
  return timeLeft === Infinity ? Infinity : Math.min(timeLeft, clock.longestSleep);
}
