// Usage: check.js [NAME...]
import { execFile } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packAll } from './tarballs.js';

const GATES = [
  'publishing',
  'git-install',
  'node-versions',
  'plug-in',
  'tarball-install',
  'contents',
  'api',
];
const ON_REQUEST = ['other-runtimes'];

function runCheck(name: string): Promise<boolean> {
  const runner = fileURLToPath(new URL('run-check.js', import.meta.url));
  // Outside the workspace, where none of its node_modules can be found by accident.
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), `ports-${name}-`)));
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

await packAll();
const passed = await Promise.all(names.map(runCheck));
if (passed.includes(false)) process.exitCode = 1;
