/** Node fires a longer timer at once, with a warning. */
export const LONGEST_TIMER = 2 ** 31 - 1;

export type CancelTimer = () => void;

/** Calls back at `time` on the `performance.now()` clock, never early. Holds no process open. */
export function atTime(time: number, callback: () => void): CancelTimer {
  let timer: NodeJS.Timeout;
  const arm = (): void => {
    const delay = Math.min(Math.max(1, Math.ceil(time - performance.now())), LONGEST_TIMER);
    // Node's timers run on a cached, rounded clock and can wake early.
    timer = setTimeout(() => (performance.now() < time ? arm() : callback()), delay).unref();
  };
  arm();
  return () => clearTimeout(timer);
}

/**
 * From an I/O callback the first immediate comes before the next poll, and the second before the
 * immediates in which sources digest that poll.
 */
const IMMEDIATES_PER_POLL = 3;

/** Calls back once the event loop has polled for I/O, and sources have acted on it. */
export function afterPoll(callback: () => void): CancelTimer {
  let left = IMMEDIATES_PER_POLL;
  const step = (): void => {
    if (--left === 0) callback();
    else immediate = setImmediate(step);
  };
  let immediate = setImmediate(step);
  return () => clearImmediate(immediate);
}
