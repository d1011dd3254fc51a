import { setTimeout } from 'node:timers/promises';

const LOOK_EVERY = 20;

/** Resolves when `condition` holds or `time` is up. For states of a port that send no event. */
export async function waitFor(condition: () => boolean, time: number): Promise<void> {
  const deadline = performance.now() + time;
  while (!condition() && performance.now() < deadline) await setTimeout(LOOK_EVERY);
}
