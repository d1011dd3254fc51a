import { smokeTest } from '../smoke.js';

/** Keep docs/support.md in step. */
const RUNTIMES = [
  { name: 'bun', version: '1.5.0', env: { DO_NOT_TRACK: '1' } },
  {
    name: 'deno',
    version: '2.9.6',
    flags: ['run', '--allow-all'],
    env: { DENO_NO_UPDATE_CHECK: '1' },
  },
];

/** A survey, not a gate: it tells what works. */
export async function check(project: string): Promise<string> {
  const lines = (await smokeTest(project, RUNTIMES)).map(
    ({ runtime, part, failure }) =>
      `${runtime}: ${part} ${failure ? `FAILS: ${failure}` : 'works'}`,
  );
  return ['surveyed', ...lines].join('\n');
}
