// All of a thread's fs.watch handles share one kernel queue, and libuv drops the notice that it
// overflowed. So an overflow has to be inferred, also when the hints that filled it were not ours.
import fs from 'node:fs';
import { hintsInRound, type Refreshable, refreshFirst } from './rounds.js';

export interface OverflowListener {
  /** How many files {@link recheck} compares. */
  readonly size: number;
  /** Hints may have been dropped. */
  recheck(): void;
}

const DEFAULT_QUEUE_LENGTH = 16_384;
/** The smallest hint, as the kernel hands it over. */
const BYTES_PER_HINT = 16;
const SAMPLE_EVERY = 500;
/** Other reading looks like an overflow too. This pause keeps it to about 2% of a core. */
const PAUSE_PER_FILE = 0.3;

const listeners = new Set<OverflowListener>();
let queueLength = DEFAULT_QUEUE_LENGTH;
let sampler: NodeJS.Timeout | undefined;
let bytesRead = 0;
let suspected = false;
let pausedUntil = 0;

/** The first number in a file, or `NaN` where there is none. */
function numberIn(path: string): number {
  try {
    return Number(/\d+/.exec(fs.readFileSync(path, 'latin1')));
  } catch {
    return NaN;
  }
}

const bytesReadByThread = (): number => numberIn('/proc/thread-self/io');

const recheckAll: Refreshable = {
  refresh() {
    suspected = false;
    let files = 0;
    for (const listener of listeners) {
      files += listener.size;
      listener.recheck();
    }
    pausedUntil = performance.now() + files * PAUSE_PER_FILE;
  },
};

/** Whoever the hints were for, this thread has to read a full queue to get past it. */
function sample(): void {
  // Stopped only here, since an association that is armed again leaves and comes back each time.
  if (listeners.size === 0) return (sampler = void clearInterval(sampler));
  const before = bytesRead;
  bytesRead = bytesReadByThread();
  suspected ||= bytesRead - before >= queueLength * BYTES_PER_HINT;
  if (suspected && performance.now() >= pausedUntil) refreshFirst(recheckAll);
}

/** Whether so many hints of our own have come in this turn of the loop that all will be rechecked. */
export const isFlooded = (): boolean => hintsInRound() >= queueLength / 4;

/** Call it for each hint. */
export function checkForOverflow(): void {
  if (isFlooded()) refreshFirst(recheckAll);
}

export function addOverflowListener(listener: OverflowListener): void {
  listeners.add(listener);
  if (sampler) return;
  queueLength = numberIn('/proc/sys/fs/inotify/max_queued_events') || DEFAULT_QUEUE_LENGTH;
  bytesRead = bytesReadByThread();
  sampler = setInterval(sample, SAMPLE_EVERY).unref();
}

export function removeOverflowListener(listener: OverflowListener): void {
  listeners.delete(listener);
}
