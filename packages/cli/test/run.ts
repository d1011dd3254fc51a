import { join } from 'node:path';
import { startNode, until, workspaceRoot } from '../../../tools/testing/helpers.js';

export const BIN = join(workspaceRoot, 'packages/cli/dist/bin.js');

export const start = (args, options = {}) => startNode([BIN, ...args], options);
export const run = (args, options = {}) => start(args, options).exited;

export const parseLines = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Starts `ports watch --json` and resolves when its watches are live. */
export async function startWatch(args, options = {}) {
  const started = start(['watch', '--json', ...args], options);
  await until(() => started.output.stderr.includes('watching') || started.child.exitCode !== null);
  const lines = () => parseLines(started.output.stdout);
  let seen = 0;
  /** Waits for a line with these fields, after the one that was last waited for. */
  async function sees(fields) {
    const matches = (line, index) =>
      index >= seen && Object.entries(fields).every(([key, value]) => line[key] === value);
    await until(() => lines().some(matches));
    seen = lines().findIndex(matches) + 1;
    return lines()[seen - 1];
  }
  return { ...started, lines, sees };
}
