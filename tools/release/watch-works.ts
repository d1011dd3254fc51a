import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { run } from './commands.js';
import { readManifest, root } from './workspace.js';

export const commandOf = (project: string): string =>
  join(project, 'node_modules', '.bin', 'ports');

/**
 * Runs a project's installed `ports watch`, calls `provoke` once it is watching, and checks that it
 * reports an event of `source` and then ends well.
 */
export async function expectWatched(
  project: string,
  source: string,
  args: string[],
  provoke?: (stdin: NodeJS.WritableStream) => void,
): Promise<void> {
  const command = ['watch', ...args, '--json', '--count', '1'];
  const child = spawn(commandOf(project), command, {
    cwd: project,
    timeout: 120_000,
  });
  let stdout = '';
  let stderr = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  createInterface(child.stderr).on('line', (line) => {
    stderr += `${line}\n`;
    if (line.includes('watching')) provoke?.(child.stdin);
  });
  const [code] = (await once(child, 'close')) as [number | null];
  assert.equal(code, 0, `ports ${command.join(' ')} failed:\n${stderr}`);
  assert.equal((JSON.parse(stdout) as { source: string }).source, source);
}

/** The expected version, then a timer, a file, and a descriptor, which needs koffi. */
export async function expectWorkingWatch(
  project: string,
  expected = readManifest(join(root, 'packages', 'cli')).version,
): Promise<void> {
  const file = join(project, 'watched.txt');
  writeFileSync(file, '');
  const version = await run(commandOf(project), ['--version'], { cwd: project });
  assert.equal(version.trim(), expected);
  await expectWatched(project, 'timer', ['--timer', '10ms']);
  await expectWatched(project, 'file', [file], () => writeFileSync(file, 'changed'));
  await expectWatched(project, 'fd', ['--fd', '0'], (stdin) => stdin.write('.'));
}
