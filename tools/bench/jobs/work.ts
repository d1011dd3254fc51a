export interface Job {
  id: number;
  user: string;
  /** Milliseconds of CPU to use. */
  cost: number;
}

export interface Result {
  id: number;
  length: number;
}

export const jobOf = (id: number, cost = 0): Job => ({ id, user: 'somebody', cost });

/** Rounds of {@link churn} that take about a millisecond. Counted, so that waiting earns nothing. */
const ROUNDS_PER_MILLISECOND = 600_000;

function churn(rounds: number): number {
  let state = 1;
  for (let round = 0; round < rounds; round++)
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d);
  return state;
}

/** The handler of every contender. It returns a promise, as most real ones do. */
export default function work({ id, user, cost }: Job): Promise<Result> {
  const noise = cost > 0 && churn(cost * ROUNDS_PER_MILLISECOND) === 0 ? 1 : 0;
  return Promise.resolve({ id, length: user.length + noise });
}
