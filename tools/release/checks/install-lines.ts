import { join } from 'node:path';
import { run } from '../commands.js';
import { installLines } from '../install-lines.js';
import { NEW_PROJECT, writeFiles } from '../project.js';
import { expectWorkingWatch } from '../watch-works.js';
import { entriesOf, packages } from '../workspace.js';

const env = {
  ...process.env,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};

function expectLoads(cwd: string, entries: string[]): Promise<string> {
  const imports = entries.map((entry) => `import '${entry}';`).join('');
  return run(process.execPath, ['--input-type=module', '--eval', imports], { cwd });
}

export async function check(scratch: string): Promise<string> {
  for (const owner of packages()) {
    const cwd = join(scratch, owner.id);
    const [needed, ...optional] = installLines(owner);
    writeFiles(cwd, NEW_PROJECT);
    await run('sh', ['-c', needed], { cwd, env });
    if (optional.length > 0) {
      await expectLoads(cwd, [owner.name]);
      await run('sh', ['-c', optional.join(' && ')], { cwd, env });
    }
    await (owner.id === 'cli' ? expectWorkingWatch(cwd) : expectLoads(cwd, entriesOf(owner)));
  }
  return `each of ${packages().length} packages loads after the line that \`npm run pack\` prints`;
}
