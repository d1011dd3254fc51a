import { AssertionError } from 'node:assert';
import { inspect } from 'node:util';
import { checkFixture, type SourceFixture } from './fixture.js';
import { type RuleName, rules } from './rules.js';
import { Trial, Violation } from './trial.js';

/** One rule, ready to hand to a test runner. */
export interface ConformanceTest {
  name: RuleName;
  /** Rejects with an `AssertionError` that names the source, the rule and what went wrong. */
  run(this: void): Promise<void>;
}

async function runRule(fixture: SourceFixture, name: RuleName): Promise<void> {
  const trial = new Trial(fixture);
  const faults: unknown[] = [];
  await rules[name](trial).catch((fault: unknown) => faults.push(fault));
  await trial.dispose().catch((fault: unknown) => faults.push(fault));
  if (faults.length === 0) return;

  // A later fault, in the cleaning up, usually follows from the first.
  const [cause] = faults;
  const thrown = cause instanceof Error ? String(cause) : inspect(cause);
  const complaint = cause instanceof Violation ? cause.message : `it threw ${thrown}`;
  const message = `source ${JSON.stringify(fixture.source.name)} breaks the rule "${name}": ${complaint}`;
  const error = new AssertionError({ message });
  if (!(cause instanceof Violation)) error.cause = cause;
  throw error;
}

/**
 * The suite as a list, for any test runner: `for (const { name, run } of tests) test(name, run)`.
 * Without `fixture.cancel`, the list lacks `silent-after-dissociate`.
 * @throws `EINVAL`.
 */
export function conformanceTests<Subject = undefined, Request = unknown>(
  fixture: SourceFixture<Subject, Request>,
): ConformanceTest[] {
  checkFixture(fixture);
  return (Object.keys(rules) as RuleName[])
    .filter((name) => name !== 'silent-after-dissociate' || fixture.cancel !== undefined)
    .map((name) => ({ name, run: () => runRule(fixture, name) }));
}

/**
 * Runs the whole suite, without a test runner. Rejects with `EINVAL`, or with an `AggregateError`
 * whose message has a line for each broken rule.
 */
export async function checkConformance<Subject = undefined, Request = unknown>(
  fixture: SourceFixture<Subject, Request>,
): Promise<void> {
  const failures: Error[] = [];
  for (const { run } of conformanceTests(fixture)) {
    await run().catch((failure: Error) => failures.push(failure));
  }
  if (failures.length === 0) return;
  throw new AggregateError(failures, failures.map(({ message }) => message).join('\n'));
}
