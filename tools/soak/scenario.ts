import { setTimeout } from 'node:timers/promises';

export interface SoakOptions {
  /** 1 for the full run; a fraction for a short one. */
  scale: number;
  seed: number;
}

/** Throws if anything is lost, repeated or leaked; otherwise returns what it measured. */
export type Scenario = (options: SoakOptions) => Promise<string>;

export const scaled = (full: number, { scale }: SoakOptions): number => Math.ceil(full * scale);

/** Returns the milliseconds that it took for the condition to hold. */
export async function waitUntil(what: string, condition: () => unknown): Promise<number> {
  const start = performance.now();
  while (!condition()) {
    if (performance.now() - start > 60_000) throw new Error(`gave up waiting until ${what}`);
    await setTimeout(1);
  }
  return performance.now() - start;
}
