import { medians, rate, type Trial } from '../harness.js';

const PASSES = 3;
const ROUNDS = 11;
const WARM_UP_MS = 150;

/** Does the work on one input, and returns a number that depends on the result. */
type Route<Input> = (input: Input) => number;

/** The median bytes per second of our route and the peer's, over inputs of `size` bytes in all. */
export async function race<Input>(
  inputs: readonly Input[],
  size: number,
  ours: Route<Input>,
  theirs: Route<Input>,
): Promise<[number, number]> {
  const trials = [ours, theirs].map(
    (route): Trial =>
      () =>
        rate(size * PASSES, () => {
          for (let pass = 0; pass < PASSES; pass++) {
            for (const input of inputs)
              if (route(input) === 0) throw new Error('a route gave nothing');
          }
        }),
  );
  // A round of ASCII is over before the optimizing compiler is, so each route also warms up by time.
  for (const warmUp of trials) {
    for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) await warmUp();
  }
  const [ourRate, theirRate] = await medians(trials, ROUNDS);
  return [ourRate, theirRate];
}
