import { start } from './run.js';

export function pipeInto(args, input) {
  const started = start(args);
  started.child.stdin.on('error', () => {}).end(input);
  return started.exited;
}

export const messages = (lines) =>
  lines.filter(({ source }) => source === 'user').map(({ user }) => user);
