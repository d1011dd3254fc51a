// Plain JavaScript on Node alone: this runs before anything is installed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const STDERR = 2;

/**
 * @param {string} directory
 * @returns {string[]} every file below it that a build may read
 */
function buildInputs(directory) {
  return readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
    if (['node_modules', 'dist', 'test'].includes(entry.name)) return [];
    const path = join(directory, entry.name);
    if (entry.isDirectory()) return buildInputs(path);
    return /\.(ts|json)$/.test(entry.name) ? [path] : [];
  });
}

/** @param {string} project */
const hasBuild = (project) =>
  readFileSync(join(project, 'package.json'), 'utf8').includes('"build":');

/** @param {string[]} files */
function digest(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(relative(root, file)).update(readFileSync(file));
  return hash.digest('hex');
}

/**
 * Runs a command unless its inputs are as they were when it last succeeded.
 * @param {{ name: string, command: string, inputs: string[], outputs: string[] }} step
 */
function runUnlessCurrent({ name, command, inputs, outputs }) {
  const stampFile = join(root, 'node_modules', `.ports-${name}`);
  const stamp = digest(inputs);
  const present = [stampFile, ...outputs].every((path) => existsSync(path));
  if (present && readFileSync(stampFile, 'utf8') === stamp) return;

  console.error(`setup: ${command}`);
  // Standard input and output belong to the program that runs afterwards.
  const { status } = spawnSync(command, {
    cwd: root,
    shell: true,
    stdio: ['ignore', STDERR, STDERR],
  });
  if (status !== 0) {
    console.error(`setup: the ${name} step failed; run "${command}" to see why`);
    process.exit(1);
  }
  writeFileSync(stampFile, stamp);
}

/** Installs and builds the workspace, skipping whatever is current. */
export function prepare() {
  const lockFile = join(root, 'package-lock.json');
  const projects = [
    ...readdirSync(join(root, 'packages')).map((name) => join(root, 'packages', name)),
    join(root, 'tools'),
  ].filter((project) => existsSync(join(project, 'package.json')));

  runUnlessCurrent({
    name: 'install',
    command: 'npm ci --include=dev --ignore-scripts --no-audit --no-fund',
    inputs: [lockFile],
    outputs: [],
  });
  runUnlessCurrent({
    name: 'build',
    command: 'npm run build',
    inputs: [
      lockFile,
      join(root, 'tsconfig.base.json'),
      join(root, 'tsup.config.ts'),
      ...projects.flatMap(buildInputs),
    ],
    outputs: projects.filter(hasBuild).map((project) => join(project, 'dist')),
  });
}
