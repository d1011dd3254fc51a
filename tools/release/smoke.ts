import { connect } from '@nats-io/transport-node';
import { WorkQueue } from '../nats/queue.js';
import { hasNatsServer, NatsServer } from '../nats/server.js';
import { demandNone, run } from './commands.js';
import { addProbe } from './project.js';
import { entriesOf, packages } from './workspace.js';

/** Starts the smoke program with these arguments, and resolves with its output. */
export type Launch = (args: string[]) => Promise<string>;

export interface Outcome {
  part: string;
  /** `undefined` if it passed. */
  failure: string | undefined;
}

/** The entries that have no part of their own, since other parts or checks go through them. */
const COVERED = /^core|^testkit$|^shared\/internal$|\/register$/;

export const POOLS = ['jobs:thread-pool', 'jobs:process-pool'];
const FURTHER_PARTS = ['source-process:signal', ...POOLS];

/** The parts that use something which not every setting has. */
export const USERS_OF = {
  pools: POOLS,
  nats: ['source-nats', 'jobs/nats'],
  koffi: ['source-fd', 'shared/process', 'jobs:process-pool'],
  signals: ['source-alert', 'source-process:signal'],
};
const needsNats = (part: string): boolean => USERS_OF.nats.includes(part);

/** The parts of probes/smoke-parts/. An entry point that is new fails until it has one. */
export function smokeParts({
  without = [],
}: { without?: (keyof typeof USERS_OF)[] } = {}): string[] {
  const entries = packages()
    .flatMap(entriesOf)
    .map((entry) => entry.replace('@ports/', ''));
  return [...entries.filter((entry) => !COVERED.test(entry)), ...FURTHER_PARTS]
    .sort()
    .filter((part) => !without.some((lacking) => USERS_OF[lacking].includes(part)))
    .filter((part) => !needsNats(part) || hasNatsServer(`the smoke test of ${part}`));
}

async function withMessage(work: Launch): Promise<string> {
  const server = await NatsServer.start();
  try {
    await using connection = await connect({ servers: server.address });
    const queue = await WorkQueue.create(connection);
    await queue.publish(1);
    return await work([server.address, queue.stream, queue.consumer]);
  } finally {
    await server.destroy();
  }
}

export async function smokeTest(launch: Launch, parts = smokeParts()): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const part of parts) {
    const start: Launch = (args) => launch([part, ...args]);
    const failure = await (needsNats(part) ? withMessage(start) : start([])).then(
      (output) => (output === 'done\n' ? undefined : 'it ended in mid-wait'),
      (error: Error) => error.message,
    );
    outcomes.push({ part, failure });
  }
  return outcomes;
}

/** Runs the parts, fails unless all pass, and returns how many they are. */
export async function expectSmoke(
  where: string,
  launch: Launch,
  parts?: string[],
): Promise<number> {
  const outcomes = await smokeTest(launch, parts);
  demandNone(
    outcomes.flatMap(({ part, failure }) => (failure ? `${part} ${where}: ${failure}` : [])),
  );
  return outcomes.length;
}

/** Launches `script`, by default the smoke program itself, with the program and flags given. */
export function launcher(
  project: string,
  [program, ...flags]: string[] = [process.execPath],
  { script = addProbe(project, 'smoke'), env = {} } = {},
): Launch {
  const options = { cwd: project, env: { ...process.env, ...env }, timeout: 120_000 };
  return (args) => run(program, [...flags, script, ...args], options);
}
