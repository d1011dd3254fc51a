import type { Extent } from './extent.js';

export interface TailOptions {
  extent: Extent;
  /** The byte that ends a line. */
  delimiter: number;
  wholeLines: boolean;
  headers: boolean;
  globs: readonly string[];
  pids: readonly number[];
  state?: string;
  /** Between two checks of what gives no sign of its changes. */
  interval?: number;
  for?: number;
}

/** With `wholeLines`, a longer line is printed in pieces. */
export const MAX_LINE = 2 ** 20;
/** For streams and processes. */
export const DEFAULT_INTERVAL = 100;
/** How long reading may run on after a signal, to finish what had been written by then. */
export const WIND_DOWN = 500;
