import { inspect } from 'node:util';
import { showAs } from '@ports/core/validate';
import { timedOut } from '../contract/call.js';
import { now } from '../contract/clock.js';
import type { Delivery } from '../contract/transport.js';

/** A handler's second argument. */
export interface JobContext {
  /** Aborts when the request times out or is aborted. */
  readonly signal: AbortSignal;
  /** 1 the first time the job runs, and one more for each server that died with it. */
  readonly deliveries: number;
}

/** How often a job whose handler has a signal is checked for being cancelled, in milliseconds. */
const WATCH_INTERVAL = 20;

export class Context implements JobContext {
  readonly #delivery: Delivery;
  /** Made on first use: a signal costs more than the rest of a small job. */
  #controller: AbortController | undefined = undefined;
  #watch: NodeJS.Timeout | undefined = undefined;
  #done = false;

  constructor(
    delivery: Delivery,
    readonly deliveries: number,
  ) {
    this.#delivery = delivery;
  }

  static deadlineOf(context: JobContext): number {
    return (context as Context).#delivery.deadline;
  }

  /** Returns whether `thrown` is only the echo of the job's own signal. */
  static end(context: Context, thrown: unknown): boolean {
    context.#done = true;
    if (!context.#controller) return false;
    clearInterval(context.#watch);
    const { aborted, reason } = context.#controller.signal as { aborted: boolean; reason: unknown };
    return aborted && (thrown === reason || (thrown as Error | undefined)?.cause === reason);
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (!this.#done) {
      this.#watch ??= setInterval(() => this.#check(), WATCH_INTERVAL);
      this.#check();
    }
    return this.#controller.signal;
  }

  [inspect.custom](): unknown {
    return showAs('JobContext', { deliveries: this.deliveries, signal: this.signal });
  }

  #check(): void {
    const delivery = this.#delivery;
    if (!delivery.cancelled) return;
    clearInterval(this.#watch);
    this.#controller!.abort(now() >= delivery.deadline ? timedOut() : undefined);
  }
}
