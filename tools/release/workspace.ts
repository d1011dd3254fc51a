import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from './commands.js';

/** This file runs as tools/dist/release/workspace.js. */
export const root = fileURLToPath(new URL('../../..', import.meta.url));

export interface Manifest {
  name: string;
  version: string;
  private?: boolean;
  exports: Record<string, string | { types: string; default: string }>;
  bin?: Record<string, string>;
  dependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
  peerDependenciesMeta?: Record<string, { optional?: boolean }>;
  optionalDependencies?: Record<string, string>;
  publishConfig?: Record<string, string>;
}

export interface Package extends Manifest {
  /** The name without its scope, which is also that of its directory. */
  id: string;
  directory: string;
}

export function readManifest(directory: string): Manifest {
  return JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8')) as Manifest;
}

/** The packages that are published. */
export function packages(workspace = root): Package[] {
  return readdirSync(join(workspace, 'packages'))
    .map((id) => ({ id, directory: join(workspace, 'packages', id) }))
    .filter(({ directory }) => existsSync(join(directory, 'package.json')))
    .map((place) => ({ ...readManifest(place.directory), ...place }))
    .filter((found) => !found.private);
}

export const isSource = ({ id }: Package): boolean => id.startsWith('source-');

/** The range of everything that a package names as a dependency or a peer, optional or not. */
export const needsOf = (manifest: Manifest): Record<string, string> => ({
  ...manifest.peerDependencies,
  ...manifest.optionalDependencies,
  ...manifest.dependencies,
});

/** What a program can import from a package, such as `@ports/core/validate`. */
export const entriesOf = ({ name, exports }: Package): string[] =>
  Object.keys(exports).flatMap((path) => (path.endsWith('.json') ? [] : name + path.slice(1)));

/** Makes `directory` a repository of one commit: the working tree, uncommitted changes included. */
export async function snapshot(directory: string): Promise<void> {
  const list = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of (await run('git', list, { cwd: root })).split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(directory, file));
  }
  // Under a git hook, GIT_DIR and its kin would send the commit to the real repository.
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  const author = ['-c', 'user.name=check', '-c', 'user.email=check@localhost'];
  await run('git', ['init', '--initial-branch=main'], { cwd: directory, env });
  await run('git', ['add', '--all'], { cwd: directory, env });
  await run('git', [...author, 'commit', '--message=Snapshot'], { cwd: directory, env });
}
