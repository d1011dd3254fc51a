import { setImmediate } from 'node:timers';
import { onAbort } from './abort.js';
import { mustYield } from './pacing.js';
import { invalid, isObject } from './validate.js';

/** When a wait gives up. */
export interface WaitOptions {
  /**
   * Milliseconds, never early. 0 scans once. Absent, `Infinity` or -1 waits for ever. Only a wait
   * with a time limit keeps the process alive.
   */
  timeout?: number | undefined;
  /** Rejects the wait with the signal's reason. */
  signal?: AbortSignal | undefined;
}

/** What a wait looks for. */
export interface Search<T> {
  /** Undefined if nothing is ready. */
  scan(): T | undefined;
  /** The result of a time-out. */
  nothing(): T;
  /** Runs once, however the wait ends. */
  end(): void;
}

const LONGEST_NODE_TIMER = 2 ** 31 - 1;

export function checkWaitOptions(syscall: string, { timeout, signal }: WaitOptions): void {
  if (timeout !== undefined && timeout !== -1 && !(typeof timeout === 'number' && timeout >= 0)) {
    throw invalid(syscall, 'timeout', 'milliseconds from 0, or -1 for no limit', timeout);
  }
  if (
    signal !== undefined &&
    !(isObject(signal) && 'addEventListener' in signal && 'aborted' in signal)
  ) {
    throw invalid(syscall, 'signal', 'an AbortSignal', signal);
  }
}

/** One call of `poll` or `Epoll.wait`: it scans at the start and after each wakeup. */
export class Sleeper<T> {
  readonly #search: Search<T>;
  readonly #resolve: (result: T) => void;
  readonly #reject: (reason: unknown) => void;
  #deadline = Infinity;
  #timer: NodeJS.Timeout | undefined;
  #forgetSignal: (() => void) | undefined;
  #scanDue = false;
  #ended = false;

  constructor(search: Search<T>, resolve: (result: T) => void, reject: (reason: unknown) => void) {
    this.#search = search;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  start({ timeout = -1, signal }: WaitOptions): void {
    if (signal?.aborted) return this.fail(signal.reason);
    if (timeout >= 0) this.#deadline = performance.now() + timeout;
    if (mustYield()) {
      this.#scanDue = true;
      setImmediate(() => this.#scan());
    } else {
      this.#scan();
    }
    if (this.#ended || !signal) return;
    // A driver may have aborted it during the scan.
    if (signal.aborted) this.fail(signal.reason);
    else this.#forgetSignal = onAbort(signal, () => this.fail(signal.reason));
  }

  /** Asks for another scan, after the caller has returned. */
  wake(): void {
    if (this.#scanDue || this.#ended) return;
    this.#scanDue = true;
    (mustYield() ? setImmediate : queueMicrotask)(() => this.#scan());
  }

  fail(reason: unknown): void {
    if (this.#end()) this.#reject(reason);
  }

  #scan(): void {
    this.#scanDue = false;
    if (!this.#ended) this.#settleWith(() => this.#search.scan() ?? this.#sleep());
  }

  #settleWith(attempt: () => T | undefined): void {
    try {
      const result = attempt();
      if (result !== undefined && this.#end()) this.#resolve(result);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Returns the empty result once the time is up. */
  #sleep(): T | undefined {
    const remaining = this.#deadline - performance.now();
    if (remaining <= 0) return this.#search.nothing();
    if (remaining < Infinity && !this.#ended) {
      const delay = Math.min(Math.ceil(remaining), LONGEST_NODE_TIMER);
      this.#timer ??= setTimeout(() => this.#onTimer(), delay);
    }
    return undefined;
  }

  /** Node's timers can fire early, so the clock decides. There is no last scan at a time-out. */
  #onTimer(): void {
    this.#timer = undefined;
    if (!this.#scanDue) this.#settleWith(() => this.#sleep());
  }

  #end(): boolean {
    if (this.#ended) return false;
    this.#ended = true;
    clearTimeout(this.#timer);
    this.#forgetSignal?.();
    this.#search.end();
    return true;
  }
}
