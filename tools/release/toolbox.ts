// Heavy tools are installed when a check first needs them, so that `npm ci` stays small.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { cached } from './cache.js';
import { npm, run } from './commands.js';
import { writeFiles } from './project.js';
import { root } from './workspace.js';

/** The first is the oldest that `engines` allows. Keep docs/support.md in step. */
export const NODE = { 20: '20.19.0', 22: '22.23.3', 24: '24.21.0' };

function install(name: string, files: Record<string, string>, command: string[]): Promise<string> {
  return cached(name, files, (directory) => {
    writeFiles(directory, files);
    return npm([...command, '--prefer-offline'], { cwd: directory });
  });
}

/** Installs a locked set of packages, by default from toolboxes/, and returns its node_modules. */
export async function installToolbox(
  name: string,
  definition = join(root, 'tools', 'release', 'toolboxes', name),
): Promise<string> {
  const files = ['package.json', 'package-lock.json'].map(
    (file) => [file, readFileSync(join(definition, file), 'utf8')] as const,
  );
  const directory = await install(name, Object.fromEntries(files), ['ci', '--ignore-scripts']);
  return join(directory, 'node_modules');
}

/** A `require` for one of the locked sets. */
export const openToolbox = async (name: string, definition?: string): Promise<NodeJS.Require> =>
  createRequire(await installToolbox(name, definition));

/** Installs the npm package that supplies a runtime, and returns the path of its program. */
export async function installRuntime(name: string, version: string): Promise<string> {
  // The package's install script picks the binary for this platform.
  const manifest = { dependencies: { [name]: version }, allowScripts: { [name]: true } };
  const files = { 'package.json': JSON.stringify(manifest) };
  const directory = await install(`${name}-${version}`, files, [
    'install',
    '--ignore-scripts=false',
  ]);
  const program = join(directory, 'node_modules', '.bin', name);
  const reported = await run(program, ['--version'], { cwd: directory });
  assert.ok(reported.includes(version), `${program} is not ${version} but ${reported}`);
  return program;
}

/** Installs a package that is meant for another platform, and returns its directory. */
export async function installForeign(name: string, version: string): Promise<string> {
  const files = { 'package.json': JSON.stringify({ dependencies: { [name]: version } }) };
  // Without --force, npm refuses a package whose `os` or `cpu` is not this machine's.
  const command = ['install', '--force', '--ignore-scripts'];
  return join(await install(name.replace('/', '-'), files, command), 'node_modules', name);
}
