// Usage: check.js [NAME...]
import { execFile } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { installTemplate } from './project.js';
import { packAll } from './tarballs.js';

/** The slowest come first, so that none is left running alone at the end. */
const GATES = [
  'git-install',
  'publishing',
  'node-versions',
  'first-release',
  'jest',
  'plug-in',
  'install-lines',
  'contents',
  'api',
  'bundles',
  'pnpm',
  'source-maps',
  'commonjs',
  'omit-optional',
  'permission',
  'tarball-install',
  'old-and-new',
];
const ON_REQUEST = ['other-runtimes', 'arm64', 'windows'];

/** Outside the workspace, where none of its node_modules can be found by accident. */
const newScratch = (name: string): string =>
  realpathSync(mkdtempSync(join(tmpdir(), `ports-${name}-`)));

function runCheck(name: string): Promise<boolean> {
  const runner = fileURLToPath(new URL('run-check.js', import.meta.url));
  const scratch = newScratch(name);
  const start = performance.now();
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      [runner, name, scratch],
      { maxBuffer: Infinity },
      (error, stdout, stderr) => {
        const seconds = Math.round((performance.now() - start) / 1000);
        console.log(`${error ? 'FAIL' : 'ok  '} ${name} (${seconds} s): ${stdout.trim()}`);
        process.stderr.write(stderr);
        if (error) console.log(`Its files are kept in ${scratch}`);
        else rmSync(scratch, { recursive: true, force: true });
        resolve(!error);
      },
    );
  });
}

const names = process.argv.length > 2 ? [...new Set(process.argv.slice(2))] : GATES;
const known = [...GATES, ...ON_REQUEST];
const unknown = names.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no check ${JSON.stringify(unknown)}; choose from ${known.join(', ')}`);
  process.exit(2);
}

async function runRemaining(): Promise<void> {
  for (let name; (name = names.shift());) if (!(await runCheck(name))) process.exitCode = 1;
}

await packAll();
const template = newScratch('template');
try {
  await installTemplate(template);
  // One more than the cores, since a check also waits for downloads and timers.
  await Promise.all(Array.from({ length: availableParallelism() + 1 }, runRemaining));
} finally {
  rmSync(template, { recursive: true, force: true });
}
