import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fullProject, runProbe } from '../project.js';
import { expectWorkingWatch } from '../watch-works.js';
import { isSource, packages } from '../workspace.js';

export async function check(project: string): Promise<string> {
  await fullProject(project);
  await expectWorkingWatch(project);
  await runProbe(
    project,
    'one-copy',
    packages()
      .filter(isSource)
      .map(({ name }) => name),
  );

  // As npm lays them out when ranges conflict: these packages get a core of their own.
  const modules = join(project, 'node_modules');
  for (const id of ['source-timer', 'source-alert', 'shared']) {
    const nested = join(modules, '@ports', id, 'node_modules', '@ports', 'core');
    cpSync(join(modules, '@ports', 'core'), nested, { recursive: true });
  }
  await runProbe(project, 'two-copies');
  return 'a working `ports watch`; import mixes with require; two copies of core cooperate';
}
