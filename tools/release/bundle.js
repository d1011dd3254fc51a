// `npm install git+URL` installs the root package, and builds it only through its `prepare` script.
// That also runs on every `npm install` in a clone, so it bundles the command straight from the
// sources, which takes a moment, and does not build the workspace.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const cli = join(root, 'packages', 'cli');
const bundle = join(root, 'dist', 'bundle');

/** @param {string} directory */
const manifestOf = (directory) => JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));

const esbuild = await import('esbuild').catch((error) => {
  if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
  console.error('The ports command is not bundled: development dependencies are not installed.');
});

if (esbuild) {
  const { dependencies, optionalDependencies } = manifestOf(root);
  rmSync(bundle, { recursive: true, force: true });
  await esbuild.build({
    entryPoints: [join(cli, 'src', 'bin.ts')],
    // Its paths lead from the names of the packages to their sources.
    tsconfig: join(root, 'tsconfig.json'),
    external: Object.keys({ ...dependencies, ...optionalDependencies }),
    outdir: join(bundle, 'lib'),
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
  });
  // The command reads its version from the directory above its own.
  const { type, version } = manifestOf(cli);
  writeFileSync(join(bundle, 'package.json'), JSON.stringify({ type, version }));
}
