import { PortError } from '@ports/core';
import type { Members } from './members.js';
import { blockFor } from './block.js';

/** How long a living holder may keep the lock before a caller gives up, in milliseconds. */
export const PATIENCE = 1000;
const SPINS = 200;
const LIVENESS_CHECK_INTERVAL = 2;
/** No call holds a lock for this many milliseconds unless it was interrupted, stopped or preempted. */
const SUSPICIOUS_HOLDING = 10;

export function stalledError(syscall: string): PortError {
  const message =
    'another process is stopped in the middle of a call on this port; continue or end it';
  return new PortError('EAGAIN', syscall, message);
}

/**
 * A lock that names its holder, and so can be taken from one that has died. It is never taken from
 * another living thread: a stopped process would go on writing when it is continued. No code of the
 * user's runs under it, so one that this thread is found to hold was left by an interrupted call.
 */
export class Lock {
  /** The holding that was last waited out in vain, so that later callers fail fast. */
  private stalledAt: number | undefined = undefined;

  /** @param word The holder's id; the next word counts the holdings. */
  constructor(
    private readonly words: Int32Array,
    private readonly word: number,
    private readonly members: Members,
    /** Mends what a holder may have left half done. */
    private readonly repair?: () => void,
  ) {}

  /** Whether it is still held by a holding that outlasted our patience. */
  get isStalled(): boolean {
    const { words, word, stalledAt } = this;
    return stalledAt !== undefined && words[word + 1] === stalledAt && words[word] !== 0;
  }

  /** Returns `false` if one holding outlasted `patience`. */
  acquire(patience: number): boolean {
    const { words, word } = this;
    return (
      Atomics.compareExchange(words, word, 0, this.members.lockId) === 0 || this.contend(patience)
    );
  }

  /** An exchange and not a store, so that the caller's next reads cannot come before it. */
  release(): void {
    const { words, word } = this;
    words[word + 1]++;
    Atomics.exchange(words, word, 0);
  }

  /** Runs `work` under the lock, waiting for as long as it takes. */
  hold<Result>(work: () => Result): Result {
    this.acquire(Infinity);
    return this.releaseAfter(work);
  }

  /** @throws `EAGAIN` if the holder is stopped. */
  holdOrThrow<Result>(syscall: string, work: () => Result): Result {
    if (!this.acquire(PATIENCE)) throw stalledError(syscall);
    return this.releaseAfter(work);
  }

  releaseAfter<Result>(work: () => Result): Result {
    try {
      return work();
    } finally {
      this.release();
    }
  }

  /** Only between calls. A `vm` time-out or Ctrl-C in the REPL ends a call without its `finally`. */
  releaseIfLeftHere(): void {
    const { lockId } = this.members;
    if (this.words[this.word] === lockId && this.takeOver(lockId)) this.release();
  }

  private contend(patience: number): boolean {
    const { words, word, members } = this;
    let holding: number | undefined;
    let since = 0;
    let nextCheck = 0;
    let hasRung = false;
    while (!this.spin()) {
      const holder = Atomics.load(words, word);
      const now = performance.now();
      const current = Atomics.load(words, word + 1);
      if (current !== holding) [holding, since] = [current, now];
      if (holder !== 0 && now >= nextCheck) {
        nextCheck = now + LIVENESS_CHECK_INTERVAL;
        if (members.hasAbandoned(holder) && this.takeOver(holder)) return true;
      }
      const outlasted =
        now - since > patience || (holding === this.stalledAt && patience < Infinity);
      if (holder !== 0 && !hasRung && now - since > SUSPICIOUS_HOLDING) {
        hasRung = true;
        members.remindHolder(holder);
      }
      if (holder !== 0 && outlasted) {
        if (patience >= PATIENCE) this.stalledAt = holding;
        return false;
      }
      blockFor(now - since < 1 ? 0.02 : 1);
    }
    return true;
  }

  private spin(): boolean {
    const { words, word } = this;
    for (let spins = 0; spins < SPINS; spins++) {
      if (Atomics.load(words, word) !== 0) continue;
      if (Atomics.compareExchange(words, word, 0, this.members.lockId) === 0) return true;
    }
    return false;
  }

  private takeOver(holder: number): boolean {
    const { words, word } = this;
    if (Atomics.compareExchange(words, word, holder, this.members.lockId) !== holder) return false;
    words[word + 1]++;
    this.repair?.();
    return true;
  }
}
