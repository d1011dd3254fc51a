import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { npm } from './commands.js';
import { type Package, packages, root } from './workspace.js';

const tarballDirectory = join(root, 'dist');

export const tarballOf = ({ id, version }: Package): string =>
  join(tarballDirectory, `ports-${id}-${version}.tgz`);

export const allTarballs = (): string[] => packages().map(tarballOf);

/** pnpm looks for our packages' needs in the registry, unless these settings name the tarballs. */
export const pnpmOverrides = join(tarballDirectory, 'pnpm-overrides.yaml');

export async function packAll(): Promise<void> {
  mkdirSync(tarballDirectory, { recursive: true });
  // `npm install dist/*.tgz` must not meet two versions of a package.
  for (const file of readdirSync(tarballDirectory)) {
    if (file.endsWith('.tgz')) rmSync(join(tarballDirectory, file));
  }
  const workspaces = packages().map(({ name }) => `--workspace=${name}`);
  await npm(['pack', ...workspaces, '--pack-destination', tarballDirectory], { cwd: root });
  const overrides = packages().map(
    (owner) => `  "${owner.name}": ${JSON.stringify(`file:${tarballOf(owner)}`)}\n`,
  );
  writeFileSync(pnpmOverrides, `overrides:\n${overrides.join('')}`);
}
