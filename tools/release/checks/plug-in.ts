import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { npm, run } from '../commands.js';
import { installProject } from '../project.js';
import { allTarballs } from '../tarballs.js';
import { expectWatched } from '../watch-works.js';
import { root } from '../workspace.js';

export async function check(scratch: string): Promise<string> {
  const cwd = join(scratch, 'source-child');
  const filter = (path: string): boolean => !['node_modules', 'dist'].includes(basename(path));
  cpSync(join(root, 'docs', 'examples', 'source-child'), cwd, { recursive: true, filter });
  await npm(['install', '--no-save', '--prefer-offline', ...allTarballs()], { cwd });
  await npm(['run', 'build'], { cwd });
  await npm(['test'], { cwd });
  assert.equal(await run(process.execPath, ['dist/demo.js'], { cwd }), 'job exited with 3\n');

  const project = join(scratch, 'project');
  await installProject(project, ['--install-links', cwd, ...allTarballs()]);
  await expectWatched(project, 'example:child', ['--source', 'ports-source-child=exit 3']);
  return 'the example source builds, narrows, conforms, and loads with `ports watch --source`';
}
