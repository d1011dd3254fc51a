import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { installProject } from '../project.js';
import { expectWorkingWatch } from '../watch-works.js';
import { snapshot } from '../workspace.js';

export async function check(scratch: string): Promise<string> {
  const repository = join(scratch, 'repository');
  const project = join(scratch, 'project');
  await snapshot(repository);
  await installProject(project, [`git+${pathToFileURL(repository).href}`]);
  await expectWorkingWatch(project);
  return 'an install from git gives a working `ports watch`';
}
