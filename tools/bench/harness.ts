/** One measured figure, with the bound that it should keep. */
export interface Row {
  /** The work, in a few words. */
  work: string;
  /** What the figure is measured against. */
  peer: string;
  value: number;
  /** `x` for a ratio; otherwise the figure's own unit. */
  unit: string;
  /** Left out where the figure is only reported. */
  target?: { atLeast: number } | { atMost: number };
  /** The absolute figures behind the value. */
  detail: string;
}

/** What each file under `suites/` exports as `run`. */
export type Suite = () => AsyncIterable<Row>;

/** Does the work once and returns its figure. */
export type Trial = () => number | Promise<number>;

const ROUNDS = 7;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Operations per second for `work`, which performs `operations` of them. */
export async function rate(operations: number, work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return (operations * 1000) / (performance.now() - start);
}

/**
 * Each trial's median, after one warm-up round. Trials take turns, so that a slow spell of the
 * machine falls on all of them.
 */
export async function medians(trials: readonly Trial[], rounds = ROUNDS): Promise<number[]> {
  const figures = trials.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, trial] of trials.entries()) {
      // A full collection would also discard compiled code whose objects have all died.
      (globalThis.gc as ((options: { type: 'minor' }) => void) | undefined)?.({ type: 'minor' });
      const figure = await trial();
      if (round > 0) figures[index].push(figure);
    }
  }
  return figures.map(median);
}

/** Three significant digits, with k, M or G. */
export function short(value: number): string {
  const step = Math.min(3, Math.max(0, Math.floor(Math.log10(Math.abs(value)) / 3)));
  return `${Number((value / 1000 ** step).toPrecision(3))}${['', 'k', 'M', 'G'][step]}`;
}

/** A row for our rate against a peer's. */
export function speedup(
  row: { work: string; peer: string; atLeast?: number; per?: string },
  ours: number,
  theirs: number,
): Row {
  return {
    work: row.work,
    peer: row.peer,
    value: ours / theirs,
    unit: 'x',
    target: row.atLeast === undefined ? undefined : { atLeast: row.atLeast },
    detail: `${short(ours)} against ${short(theirs)} ${row.per ?? 'events'}/s`,
  };
}
