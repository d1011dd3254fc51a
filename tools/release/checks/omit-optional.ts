import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fullProject, installedNames, installProject, runProbe } from '../project.js';
import { expectSmoke, launcher, smokeParts, USERS_OF } from '../smoke.js';
import { allTarballs } from '../tarballs.js';
import { expectWatched } from '../watch-works.js';

export async function check(scratch: string): Promise<string> {
  const omitted = join(scratch, 'omitted');
  await installProject(omitted, ['--omit=optional', ...allTarballs()]);
  // Installed without its binary, koffi would have been compiled.
  assert.ok(!installedNames(omitted).includes('koffi'), 'a package insists on koffi');
  await runProbe(omitted, 'without-koffi');
  await expectWatched(omitted, 'timer', ['--timer', '10ms']);
  const parts = smokeParts({ without: ['nats', 'koffi'] });
  const passed = await expectSmoke('without koffi', launcher(omitted), parts);
  for (const part of USERS_OF.koffi) await assert.rejects(launcher(omitted)([part]), /ENOTSUP/);

  // As when node_modules is copied from another platform.
  const foreign = await fullProject(join(scratch, 'foreign'));
  rmSync(join(foreign, 'node_modules', '@koromix'), { recursive: true });
  await runProbe(foreign, 'without-koffi');
  return `nothing is compiled; ${passed} smoke tests pass without koffi, and the rest is ENOTSUP`;
}
