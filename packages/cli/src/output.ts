import { codeOf, notice, OutputClosed, reasonOf } from './errors.js';

const PATIENCE = 5000;

let finishedWrites = 0;

/** Keeps a failed write from also being thrown as an uncaught `'error'` event. */
export function muteStreamErrors(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
}

/**
 * Resolves when the system has taken the data, so a caller that waits buffers nothing.
 * Rejects with `OutputClosed` if the reader has gone.
 */
export function write(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error) => {
      finishedWrites++;
      const code = codeOf(error);
      if (!error) resolve();
      else if (code === 'EPIPE' || code === 'ECONNRESET') reject(new OutputClosed());
      else reject(new Error(`cannot write the output: ${reasonOf(error)}`));
    });
  });
}

/** After a signal the rest is still printed, but a reader that has stopped cannot veto the exit. */
export function exitIfOutputStalls(code: number): void {
  let seen = finishedWrites;
  setInterval(() => {
    if (seen === finishedWrites) {
      notice('giving up on output that is not being read');
      process.exit(code);
    }
    seen = finishedWrites;
  }, PATIENCE).unref();
}
