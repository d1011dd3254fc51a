import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { npm, run } from './commands.js';
import { allTarballs } from './tarballs.js';

/** Installs into a new project, as a user would in an empty directory. */
export async function installProject(
  directory: string,
  specs: string[],
  env?: NodeJS.ProcessEnv,
): Promise<void> {
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, 'package.json'), '{ "private": true, "type": "module" }\n');
  await npm(['install', '--prefer-offline', ...specs], { cwd: directory, env });
}

/** What a user of every package would install beside them. */
const COMPANIONS = ['@nats-io/transport-node@3', '@types/node@20'];

/** Installs every tarball once, for the checks that this process starts to copy. */
export async function installTemplate(directory: string): Promise<void> {
  await installProject(directory, [...allTarballs(), ...COMPANIONS]);
  process.env.PORTS_TEMPLATE_PROJECT = directory;
}

/** Makes `directory` a project that has every tarball installed, and returns it. */
export async function fullProject(directory: string): Promise<string> {
  mkdirSync(directory, { recursive: true });
  await run('cp', ['-R', '-P', `${process.env.PORTS_TEMPLATE_PROJECT}/.`, '.'], { cwd: directory });
  return directory;
}

/** Copies a program of probes/ into a project, so that its imports find what is installed there. */
export function addProbe(project: string, name: string): string {
  const copy = join(project, `${name}.js`);
  cpSync(fileURLToPath(new URL(`probes/${name}.js`, import.meta.url)), copy);
  return copy;
}

/** The names of the packages at the top of a project's node_modules. */
export function installedNames(project: string): string[] {
  const modules = join(project, 'node_modules');
  return readdirSync(modules)
    .filter((name) => !name.startsWith('.'))
    .flatMap((name) =>
      name.startsWith('@') ? readdirSync(join(modules, name)).map((id) => `${name}/${id}`) : name,
    )
    .sort();
}
