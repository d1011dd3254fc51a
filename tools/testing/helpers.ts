import { spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';

export const workspaceRoot = fileURLToPath(new URL('../..', import.meta.url));

/** Matches an error by its code: `expect(call).toThrow(coded('EINVAL'))`. */
export const coded = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

/** A directory that is removed when the test ends. */
export function tempDir(): string {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'ports-test-')));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** Resolves once the condition holds. */
export async function until(condition: () => unknown, limit = 30_000): Promise<void> {
  const deadline = performance.now() + limit;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`never became true: ${String(condition)}`);
    await setTimeout(1);
  }
}

/** Lets the event loop go all the way round, I/O poll included. */
export async function turn(): Promise<void> {
  await setImmediate();
  await setImmediate();
}

/** Starts Node in the workspace, collects its output, and kills it when the test ends. */
export function startNode(args: string[], options = {}) {
  const child = spawn(process.execPath, args, { cwd: workspaceRoot, ...options });
  const output = { stdout: '', stderr: '' };
  child.stdout?.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const exited = new Promise<typeof output & { code: number | null; signal: string | null }>(
    (resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })),
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, output, exited };
}

/** Starts an ES module, given as text, that can import the built packages. */
export const startScript = (source: string, options = {}) =>
  startNode(['--expose-gc', '--input-type=module', '--eval', source], options);
