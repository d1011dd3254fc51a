import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import applyReleasePlan from '@changesets/apply-release-plan';
import { read as readConfig } from '@changesets/config';
import getReleasePlan from '@changesets/get-release-plan';
import { getPackages } from '@manypkg/get-packages';
import { demandNone } from './commands.js';
import { type Package, packages } from './workspace.js';

const changelogOf = ({ directory }: Package): string => join(directory, 'CHANGELOG.md');
const isNew = (owner: Package): boolean => !existsSync(changelogOf(owner));

/** Whether the manifest already carries the version of the package's next release. */
export const isAhead = (owner: Package): boolean =>
  isNew(owner) || !readFileSync(changelogOf(owner), 'utf8').includes(`\n## ${owner.version}\n`);

/** The versions that a bump of each size can have led to. */
const RESULT_OF = { major: /\.0\.0$/, minor: /\.0$/, patch: /./, none: /./ };

/** As `changeset version`, but a version that was raised beforehand is not raised again. */
export async function applyChangesets(workspace: string): Promise<void> {
  const found = await getPackages(workspace);
  const config = await readConfig(workspace, found);
  const plan = await getReleasePlan(workspace, undefined, config);
  const problems: string[] = [];
  for (const owner of packages(workspace).filter(isAhead)) {
    const release = plan.releases.find(({ name }) => name === owner.name);
    if (!release || release.type === 'none') {
      problems.push(`${owner.name} ${owner.version} has no changeset; run "npm run changeset"`);
    } else if (isNew(owner) || RESULT_OF[release.type].test(owner.version)) {
      release.newVersion = owner.version;
    }
  }
  demandNone(problems);
  await applyReleasePlan(plan, found, config);
}
