import { medians, type Trial } from '../harness.js';

/** A pass over ASCII is over before the optimizing compiler is, so trials go by time. */
const WARM_UP_MS = 100;
const TRIAL_MS = 20;

/** Does the work on one input, and returns a number that depends on the result. */
type Route<Input> = (input: Input) => number;

/** The median bytes per second of our route and the peer's, over inputs of `size` bytes in all. */
export async function race<Input>(
  inputs: readonly Input[],
  size: number,
  ours: Route<Input>,
  theirs: Route<Input>,
): Promise<[number, number]> {
  const runFor = (duration: number, route: Route<Input>): number => {
    const start = performance.now();
    let passes = 0;
    let elapsed: number;
    do {
      for (const input of inputs) if (route(input) === 0) throw new Error('a route gave nothing');
      passes++;
    } while ((elapsed = performance.now() - start) < duration);
    return (size * passes * 1000) / elapsed;
  };
  const trials = [ours, theirs].map((route): Trial => {
    runFor(WARM_UP_MS, route);
    return () => runFor(TRIAL_MS, route);
  });
  const [ourRate, theirRate] = await medians(trials);
  return [ourRate, theirRate];
}
