import { type BigIntStats, fstatSync, type Stats, writeSync } from 'node:fs';
import { createPort } from '@ports/core';
import { fdSource } from '@ports/source-fd';
import { codeOf, notice, OutputClosed, reasonOf } from './errors.js';

const PATIENCE = 5000;
/** A command that is over by the first check never pays for loading native code. */
const READER_CHECK = 200;

let finishedWrites = 0;

const isReaderGone = (error: unknown): boolean =>
  codeOf(error) === 'EPIPE' || codeOf(error) === 'ECONNRESET';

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
      if (!error) resolve();
      else if (isReaderGone(error)) reject(new OutputClosed());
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

/** `undefined` if it is closed, or is no file to this system. */
export function tryFstat(fd: number): BigIntStats | undefined {
  try {
    return fstatSync(fd, { bigint: true });
  } catch {
    return undefined;
  }
}

/** Whether one of these descriptors writes to the file, so that following it would never end. */
export function isOutputFile(file: Stats | BigIntStats, descriptors = [1]): boolean {
  const like = typeof file.ino === 'bigint' ? BigInt : Number;
  return descriptors.some((fd) => {
    const output = tryFstat(fd);
    return output !== undefined && like(output.dev) === file.dev && like(output.ino) === file.ino;
  });
}

async function pipeHangUp(): Promise<void> {
  const port = createPort({ maxEvents: 1 }).unref();
  // POLLERR comes unasked.
  port.associate(fdSource, 1, 0);
  await port.get();
}

/** Calls back if the reader of standard output goes, even while there is nothing to write. */
export function onReaderGone(callback: () => void): void {
  const output = tryFstat(1);
  if (output?.isFIFO()) {
    // Where descriptors cannot be polled, it shows at the next write.
    setTimeout(() => void pipeHangUp().then(callback, () => {}), READER_CHECK).unref();
  } else if (output?.isSocket()) {
    const timer = setInterval(() => {
      try {
        // Unlike a pipe, a socket that has lost its peer refuses even this.
        writeSync(1, Buffer.alloc(0));
      } catch (error) {
        if (!isReaderGone(error)) return;
        clearInterval(timer);
        callback();
      }
    }, READER_CHECK).unref();
  }
}
