import { cpSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build, version as esbuildVersion } from 'esbuild';
import { cached } from './cache.js';
import { run } from './commands.js';
import { type Package, packages, root } from './workspace.js';

const COMMIT = 'fa88c4673154ba022531ce5f0f0de6fa466cee29';

function buildPackage({ directory, exports, bin = {} }: Package): Promise<unknown> {
  const libraries = Object.values(exports).flatMap((target) =>
    typeof target === 'string' ? [] : target.default,
  );
  return build({
    absWorkingDir: directory,
    entryPoints: [...libraries, ...Object.values(bin)].map(
      (built) => `src/${basename(built, '.js')}.ts`,
    ),
    outdir: 'dist',
    bundle: true,
    splitting: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
    target: 'node20',
  });
}

/** The tree of the first release, from git history, with its JavaScript built. */
export function firstRelease(): Promise<string> {
  return cached('first-release', [COMMIT, esbuildVersion], async (tree) => {
    const archive = join(tree, 'tree.tar');
    await run('git', ['archive', '--output', archive, COMMIT], { cwd: root }).catch((cause) => {
      const message = `git has no commit ${COMMIT}; in a shallow clone, run "git fetch --unshallow"`;
      throw new Error(message, { cause });
    });
    await run('tar', ['-xf', archive], { cwd: tree });
    rmSync(archive);
    await Promise.all(packages(tree).map(buildPackage));
  });
}

/** Replaces the chosen packages of a project by those of the first release. */
export async function downgrade(project: string, chosen: (id: string) => boolean): Promise<void> {
  for (const { id, name, directory } of packages(await firstRelease())) {
    if (!chosen(id)) continue;
    const installed = join(project, 'node_modules', name);
    rmSync(installed, { recursive: true });
    for (const part of ['package.json', 'dist']) {
      cpSync(join(directory, part), join(installed, part), { recursive: true });
    }
  }
}
