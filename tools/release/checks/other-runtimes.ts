import { fullProject } from '../project.js';
import { launcher, smokeTest } from '../smoke.js';
import { installRuntime } from '../toolbox.js';

/** Keep docs/support.md in step. */
const RUNTIMES = [
  { name: 'bun', version: '1.5.0', flags: [] },
  { name: 'deno', version: '2.9.6', flags: ['run', '--allow-all'] },
];
const env = { DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' };

/** A survey, not a gate: it tells what works. */
export async function check(project: string): Promise<string> {
  await fullProject(project);
  const lines = ['surveyed'];
  for (const { name, version, flags } of RUNTIMES) {
    const launch = launcher(project, [await installRuntime(name, version), ...flags], { env });
    for (const { part, failure } of await smokeTest(launch)) {
      lines.push(`${name} ${version}: ${part} ${failure ? `FAILS: ${failure}` : 'works'}`);
    }
  }
  return lines.join('\n');
}
