// All of a thread's fs.watch handles share one kernel queue, and libuv drops the notice that it
// overflowed. So an overflow has to be inferred, also when the hints that filled it were not ours.
import { bytesReadByThread, hasForeignWatches, readQueueLength } from './kernel-queue.js';
import { hintsInRound, type Refreshable, refreshFirst } from './rounds.js';

export interface OverflowListener {
  /** How many files {@link recheck} compares. */
  readonly size: number;
  /** Hints may have been dropped. */
  recheck(): void;
}

/** The smallest hint, as the kernel hands it over. */
const BYTES_PER_HINT = 16;
const SAMPLE_EVERY = 500;
/** Other reading looks like an overflow too. These pauses keep that to about 2% of a core. */
const PAUSE_PER_FILE = 0.3;
const PAUSE_PER_SEARCH = 50;

const listeners = new Set<OverflowListener>();
let queueLength = Infinity;
let sampler: NodeJS.Timeout | undefined;
let bytesRead = 0;
let pausedUntil = 0;
/** The thread has read a queue's worth of bytes, and nothing has been done about it. */
let isSuspected = false;
/** One of our handles has closed since the last sample, so its hints were read but not counted. */
let hasLostCount = false;
/** Other code has been seen to watch; `undefined` before the first search. */
let isQueueShared: boolean | undefined;

const recheckAll: Refreshable = {
  refresh() {
    isSuspected = false;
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
  isSuspected ||= bytesRead - before >= queueLength * BYTES_PER_HINT;
  hasLostCount &&= isSuspected;
  if (isSuspected && performance.now() >= pausedUntil) {
    isSuspected = false;
    if (hasLostCount || isQueueShared || search()) refreshFirst(recheckAll);
    hasLostCount = false;
  } else if (isQueueShared === undefined) {
    // A watcher can be gone by the time that its flood is noticed.
    search();
  }
}

function search(): boolean {
  const start = performance.now();
  isQueueShared = hasForeignWatches();
  pausedUntil = start + (performance.now() - start) * PAUSE_PER_SEARCH;
  bytesRead = bytesReadByThread();
  return isQueueShared;
}

/** Whether so many hints of our own have come in this turn of the loop that all will be rechecked. */
export const isFlooded = (): boolean => hintsInRound() >= queueLength / 4;

/** Call it for each hint. */
export function checkForOverflow(): void {
  if (isFlooded()) refreshFirst(recheckAll);
}

/** Call it when a handle is closed with no other to take its hints. */
export function loseCountOfHints(): void {
  hasLostCount = true;
}

export function addOverflowListener(listener: OverflowListener): void {
  listeners.add(listener);
  if (sampler) return;
  queueLength = readQueueLength();
  bytesRead = bytesReadByThread();
  sampler = setInterval(sample, SAMPLE_EVERY).unref();
}

export function removeOverflowListener(listener: OverflowListener): void {
  listeners.delete(listener);
}
