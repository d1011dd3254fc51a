import assert from 'node:assert/strict';
import { connect } from '@nats-io/transport-node';
import { WorkQueue } from '../nats/queue.js';
import { hasNatsServer, NatsServer } from '../nats/server.js';
import { run } from './commands.js';
import { addProbe, fullProject } from './project.js';
import { installRuntime } from './toolbox.js';
import { isSource, packages } from './workspace.js';

export interface Runtime {
  /** Of the npm package, and of its program. */
  name: string;
  version: string;
  flags?: string[];
  env?: NodeJS.ProcessEnv;
}

export interface Outcome {
  runtime: string;
  part: string;
  /** `undefined` if it passed. */
  failure: string | undefined;
}

async function withMessage(work: (queue: string[]) => Promise<string>): Promise<string> {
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

function partsToTry(): string[] {
  const sources = packages()
    .filter(isSource)
    .map(({ id }) => id);
  return [...sources, 'shared', 'shared/process', 'ddi-chpoll', 'u8textprep'].filter(
    (part) => part !== 'source-nats' || hasNatsServer('the smoke test of source-nats'),
  );
}

/** Runs each part of probes/smoke.ts on each runtime, against the installed tarballs. */
export async function smokeTest(project: string, runtimes: Runtime[]): Promise<Outcome[]> {
  const [programs] = await Promise.all([
    Promise.all(runtimes.map(({ name, version }) => installRuntime(name, version))),
    fullProject(project),
  ]);
  const probe = addProbe(project, 'smoke');
  const parts = partsToTry();

  const tryRuntime = async (
    { name, version, flags = [], env }: Runtime,
    index: number,
  ): Promise<Outcome[]> => {
    const program = programs[index];
    const options = { cwd: project, env: { ...process.env, ...env }, timeout: 60_000 };
    const reported = await run(program, ['--version'], options);
    assert.ok(reported.includes(version), `${program} is not ${version} but ${reported}`);
    const outcomes: Outcome[] = [];
    for (const part of parts) {
      const start = (args: string[]): Promise<string> =>
        run(program, [...flags, probe, part, ...args], options);
      const failure = await (part === 'source-nats' ? withMessage(start) : start([])).then(
        (output) => (output === 'done\n' ? undefined : 'it ended in mid-wait'),
        (error: Error) => error.message,
      );
      outcomes.push({ runtime: `${name} ${version}`, part, failure });
    }
    return outcomes;
  };
  return (await Promise.all(runtimes.map(tryRuntime))).flat();
}
