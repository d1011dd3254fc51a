import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { tempDir } from '../../../../tools/testing/helpers.js';
import { BIN } from '../run.js';

export const hasGnuTail = /GNU/.test(`${spawnSync('tail', ['--version']).stdout}`);
export const numbered = (count, from = 0) =>
  Array.from({ length: count }, (_, index) => `${from + index}\n`).join('');

/** A directory with these files in it. `at` gives a path there. */
export function directoryWith(files = {}) {
  const cwd = tempDir();
  const at = (name) => join(cwd, name);
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(join(at(name), '..'), { recursive: true });
    fs.writeFileSync(at(name), content);
  }
  return { cwd, at };
}

/** Runs a line of bash in which `ports` is the command. Bytes come back one to a character. */
export async function shell(line, cwd) {
  const child = spawn(
    'bash',
    ['-c', `ports() { "$0" "${BIN}" "$@"; }; ${line}`, process.execPath],
    {
      cwd,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    },
  );
  onTestFinished(() => void (child.exitCode === null && process.kill(-child.pid, 'SIGKILL')));
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (data) => (output.stdout += data.toString('latin1')));
  child.stderr.on('data', (data) => (output.stderr += data));
  const [code] = await once(child, 'close');
  return { code, ...output };
}
