// Processes of the first release and of today's on one named port, as during an upgrade.
import { join } from 'node:path';
import { downgrade } from '../first-release.js';
import { expectSharing, PortUser } from '../port-users.js';
import { fullProject } from '../project.js';

export async function check(scratch: string): Promise<string> {
  const [oldProject, newProject] = await Promise.all(
    ['old', 'new'].map((name) => fullProject(join(scratch, name))),
  );
  await downgrade(oldProject, () => true);

  for (const projects of [
    [oldProject, newProject],
    [newProject, oldProject],
  ]) {
    await using creator = new PortUser(projects[0]);
    await using other = new PortUser(projects[1]);
    await expectSharing(creator, other);
  }
  return 'processes of the first release and of this one share a named port';
}
