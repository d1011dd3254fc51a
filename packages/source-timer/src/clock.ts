export interface Clock {
  /** Milliseconds. */
  now(): number;
  /** How far a reading can lag behind the true time. */
  readonly resolution: number;
  /** The longest that one may sleep before reading the clock again. */
  readonly longestSleep: number;
}

export const MONOTONIC: Clock = {
  now: () => performance.now(),
  resolution: 0,
  // Node fires a longer timer at once, with a warning.
  longestSleep: 2 ** 31 - 1,
};

export const REALTIME: Clock = {
  now: () => Date.now(),
  resolution: 1,
  // Node does not announce a step of the wall clock, or a resume from suspend.
  longestSleep: 500,
};
