/** Something that compares a file with what it knew of it. */
export interface Refreshable {
  /** Must not throw. */
  refresh(): void;
}

/** More hints than this in one turn of the loop, and the kernel's queue may have overflowed. */
const FLOOD = 4096;

const due = new Set<Refreshable>();
const floodListeners = new Set<() => void>();
let immediate: NodeJS.Immediate | undefined;
let hints = 0;
let round = 0;
let lastRoundOwed = 0;

/** Goes up each time the waiting refreshes are run. */
export const currentRound = (): number => round;

/** Whether hints are being read, in which case the kernel may have more of the same burst. */
export const isAmidHints = (): boolean => hints > 0;

/** Returns the round by which every hint that the kernel holds now will have been read. */
export function roundOfWaitingHints(): number {
  schedule();
  // Two rounds have a poll between them, whichever phase the event loop is in.
  return (lastRoundOwed = round + 2);
}

/** Runs the refresh once the loop has read all waiting hints, so that a burst costs one `stat`. */
export function refreshSoon(target: Refreshable): void {
  due.add(target);
  schedule();
}

export function cancelRefresh(target: Refreshable): void {
  due.delete(target);
  if (due.size === 0 && hints === 0 && round >= lastRoundOwed) unschedule();
}

export function countHint(): void {
  hints++;
  schedule();
}

/** Calls the listener whenever hints may have been dropped, until the result is called. */
export function onFlood(listener: () => void): () => void {
  floodListeners.add(listener);
  return () => floodListeners.delete(listener);
}

export function runRefreshes(): void {
  if (hints >= FLOOD) for (const listener of floodListeners) listener();
  unschedule();
  hints = 0;
  if (++round < lastRoundOwed) schedule();
  for (const target of [...due]) if (due.delete(target)) target.refresh();
}

function unschedule(): void {
  clearImmediate(immediate);
  immediate = undefined;
}

function schedule(): void {
  // Not unref'd: the loop would then sleep in its poll with the refreshes still waiting.
  immediate ??= setImmediate(runRefreshes);
}
