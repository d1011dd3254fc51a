import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { npm, run } from './commands.js';
import { allTarballs } from './tarballs.js';

/** Writes files, given by their paths in `directory`. */
export function writeFiles(directory: string, files: Record<string, string>): void {
  mkdirSync(directory, { recursive: true });
  for (const [file, text] of Object.entries(files)) writeFileSync(join(directory, file), text);
}

export const NEW_PROJECT = { 'package.json': '{ "private": true, "type": "module" }\n' };

/** Installs into a new project, as a user would in an empty directory. */
export async function installProject(
  directory: string,
  specs: string[],
  env?: NodeJS.ProcessEnv,
): Promise<void> {
  writeFiles(directory, NEW_PROJECT);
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

/** The path of a program of probes/ in a project, where its imports find what is installed. */
export function addProbe(project: string, name: string): string {
  const probes = join(project, 'probes');
  if (!existsSync(probes)) {
    cpSync(fileURLToPath(new URL('probes', import.meta.url)), probes, { recursive: true });
  }
  return join(probes, `${name}.js`);
}

export const runProbe = (project: string, name: string, args: string[] = []): Promise<string> =>
  run(process.execPath, [addProbe(project, name), ...args], { cwd: project });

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
