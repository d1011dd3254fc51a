import { type BigIntStats, fstatSync, type Stats } from 'node:fs';
import { createPort } from '@ports/core';
import { codeOf, notice, OutputClosed, reasonOf } from './errors.js';

const PATIENCE = 5000;
/** A command that is over by then never pays for loading native code. */
const READER_CHECK_DELAY = 100;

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

/** Whether one of these descriptors writes to the file, so that following it would never end. */
export function isOutputFile(file: Stats | BigIntStats, descriptors = [1]): boolean {
  return descriptors.some((fd) => {
    const { dev, ino } = fstatSync(fd, { bigint: typeof file.ino === 'bigint' });
    return file.isFile() && dev === file.dev && ino === file.ino;
  });
}

/** Calls back if the reader of standard output goes, even while there is nothing to write. */
export function onReaderGone(callback: () => void): void {
  const output = fstatSync(1);
  if (!output.isFIFO() && !output.isSocket()) return;
  const awaitHangUp = async (): Promise<void> => {
    const { fdSource } = await import('@ports/source-fd');
    const port = createPort({ maxEvents: 1 }).unref();
    // POLLERR and POLLHUP come unasked.
    port.associate(fdSource, 1, 0);
    await port.get();
  };
  // Where descriptors cannot be polled, it shows at the next write.
  setTimeout(() => void awaitHangUp().then(callback, () => {}), READER_CHECK_DELAY).unref();
}
