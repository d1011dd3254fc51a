import { fullProject } from '../project.js';
import { expectSmoke, launcher } from '../smoke.js';
import { installRuntime, NODE } from '../toolbox.js';

export async function check(project: string): Promise<string> {
  const versions = Object.values(NODE);
  const programs = await Promise.all(versions.map((version) => installRuntime('node', version)));
  await fullProject(project);
  let passed = 0;
  for (const [index, version] of versions.entries()) {
    passed += await expectSmoke(`on Node ${version}`, launcher(project, [programs[index]]));
  }
  return `${passed} smoke tests pass on Node ${versions.join(', ')}`;
}
