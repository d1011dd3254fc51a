/** Something that compares a file with what it knew of it. */
export interface Refreshable {
  /** Must not throw. */
  refresh(): void;
}

const dueFirst = new Set<Refreshable>();
const due = new Set<Refreshable>();
let immediate: NodeJS.Immediate | undefined;
let hints = 0;
let round = 0;
let lastRoundOwed = 0;

/** Goes up each time the waiting refreshes are run. */
export const currentRound = (): number => round;

/** The hints read since the last round. While there are any, the kernel may have more of the burst. */
export const hintsInRound = (): number => hints;

export const isRefreshWaiting = (): boolean => due.size > 0 || dueFirst.size > 0;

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

/** As {@link refreshSoon}, but in time for the refreshes that it asks for to join the same round. */
export function refreshFirst(target: Refreshable): void {
  dueFirst.add(target);
  schedule();
}

export function cancelRefresh(target: Refreshable): void {
  due.delete(target);
  dueFirst.delete(target);
  if (!isRefreshWaiting() && hints === 0 && round >= lastRoundOwed) unschedule();
}

export function countHint(): void {
  hints++;
  schedule();
}

export function runRefreshes(): void {
  hints = 0;
  round++;
  for (const targets of [dueFirst, due]) {
    for (const target of [...targets]) if (targets.delete(target)) target.refresh();
  }
  unschedule();
  if (isRefreshWaiting() || round < lastRoundOwed) schedule();
}

function unschedule(): void {
  clearImmediate(immediate);
  immediate = undefined;
}

function schedule(): void {
  // Not unref'd: the loop would then sleep in its poll with the refreshes still waiting.
  immediate ??= setImmediate(runRefreshes);
}
