import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../commands.js';
import { NEW_PROJECT, writeFiles } from '../project.js';
import { expectSmoke, launcher } from '../smoke.js';
import { allTarballs, pnpmOverrides } from '../tarballs.js';
import { installToolbox } from '../toolbox.js';
import { expectWorkingWatch } from '../watch-works.js';

export async function check(scratch: string): Promise<string> {
  const pnpm = join(await installToolbox('pnpm'), '.bin', 'pnpm');
  const cwd = join(scratch, 'project');
  writeFiles(cwd, { ...NEW_PROJECT, 'pnpm-workspace.yaml': readFileSync(pnpmOverrides, 'utf8') });
  const settings = [
    `--store-dir=${join(scratch, 'store')}`,
    `--cache-dir=${join(scratch, 'cache')}`,
    '--config.update-notifier=false',
    // The strictest layout: a package finds only what its manifest names.
    '--config.hoist=false',
  ];
  await run(pnpm, ['add', ...settings, ...allTarballs(), '@nats-io/transport-node@3'], { cwd });
  await expectWorkingWatch(cwd);
  return `${await expectSmoke('under pnpm', launcher(cwd))} smoke tests and \`ports watch\` pass`;
}
