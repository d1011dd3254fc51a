import { demandNone } from '../commands.js';
import { smokeTest } from '../smoke.js';

/** The first is the oldest that `engines` allows. Keep docs/support.md in step. */
const VERSIONS = ['20.19.0', '22.23.3', '24.21.0'];

export async function check(project: string): Promise<string> {
  const outcomes = await smokeTest(
    project,
    VERSIONS.map((version) => ({ name: 'node', version })),
  );
  demandNone(
    outcomes.flatMap(({ runtime, part, failure }) =>
      failure ? `${part} on ${runtime}: ${failure}` : [],
    ),
  );
  return `${outcomes.length} smoke tests pass on Node ${VERSIONS.join(', ')}`;
}
