// Heavy tools are installed when a check first needs them, so that `npm ci` stays small.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { npm } from './commands.js';
import { root } from './workspace.js';

async function install(
  name: string,
  files: Record<string, string>,
  command: string[],
): Promise<string> {
  const directory = join(root, '.cache', 'release', name);
  const stampFile = join(directory, 'installed-from');
  const stamp = JSON.stringify([process.platform, process.arch, files]);
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return directory;

  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  for (const [file, text] of Object.entries(files)) writeFileSync(join(directory, file), text);
  await npm([...command, '--prefer-offline'], { cwd: directory });
  writeFileSync(stampFile, stamp);
  return directory;
}

/** Installs one of the locked sets under toolboxes/, and returns a `require` for it. */
export async function openToolbox(name: string): Promise<NodeJS.Require> {
  const definition = join(root, 'tools', 'release', 'toolboxes', name);
  const files = ['package.json', 'package-lock.json'].map(
    (file) => [file, readFileSync(join(definition, file), 'utf8')] as const,
  );
  const directory = await install(name, Object.fromEntries(files), ['ci', '--ignore-scripts']);
  return createRequire(join(directory, 'package.json'));
}

/** Installs the npm package that supplies a runtime, and returns the path of its program. */
export async function installRuntime(name: string, version: string): Promise<string> {
  // The package's install script picks the binary for this platform.
  const manifest = { dependencies: { [name]: version }, allowScripts: { [name]: true } };
  const files = { 'package.json': JSON.stringify(manifest) };
  const directory = await install(`${name}-${version}`, files, [
    'install',
    '--ignore-scripts=false',
  ]);
  return join(directory, 'node_modules', '.bin', name);
}
