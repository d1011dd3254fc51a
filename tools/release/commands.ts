import { spawn } from 'node:child_process';

export interface RunOptions {
  cwd: string;
  env?: NodeJS.ProcessEnv;
  timeout?: number;
}

/** Runs a program, and resolves with its standard output. A failure carries all that it printed. */
export function run(program: string, args: string[], options: RunOptions): Promise<string> {
  const child = spawn(program, args, {
    timeout: 600_000,
    ...options,
    killSignal: 'SIGKILL',
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let stdout = '';
  let stderr = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => {
      if (code === 0) return resolve(stdout);
      const command = [program, ...args].join(' ');
      reject(new Error(`${command} ended with ${signal ?? code}\n${stdout}${stderr}`));
    });
  });
}

export function npm(args: string[], options: RunOptions): Promise<string> {
  return run('npm', [...args, '--no-audit', '--no-fund', '--no-update-notifier'], options);
}

/** Fails with every problem at once, one a line. */
export function demandNone(problems: string[]): void {
  if (problems.length > 0) throw new Error(problems.join('\n'));
}
