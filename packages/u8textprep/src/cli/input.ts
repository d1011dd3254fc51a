import {
  type BigIntStats,
  createReadStream,
  fstatSync,
  ReadStream,
  statSync,
  writeSync,
} from 'node:fs';
import { open } from 'node:fs/promises';
import { Socket } from 'node:net';

export const STANDARD_INPUT = '-';

export const nameOf = (file: string): string =>
  file === STANDARD_INPUT ? '(standard input)' : file;

/** The contents of a file or of standard input. Fails rather than read less, or its own output. */
export async function* piecesOf(file: string): AsyncIterable<Buffer> {
  if (file === STANDARD_INPUT) {
    refuseOwnOutput(0);
    if (wasClosed()) throw new Error('it is closed; for an empty input, redirect from /dev/null');
    // For what Node has no stream for, such as a directory or a disk, it makes up an empty one.
    const real =
      process.stdin instanceof Socket || (process.stdin as unknown) instanceof ReadStream;
    yield* real ? process.stdin : createReadStream('', { fd: 0, autoClose: false });
    return;
  }
  const handle = await open(file);
  try {
    refuseOwnOutput(handle.fd);
    yield* handle.createReadStream({ autoClose: false });
  } finally {
    await handle.close();
  }
}

/** Node replaces a closed standard input with /dev/null, but unlike a shell opens it for writing too. */
function wasClosed(): boolean {
  try {
    const input = fstatSync(0);
    return (
      input.isCharacterDevice() &&
      input.rdev === statSync('/dev/null').rdev &&
      writeSync(0, '.') > 0
    );
  } catch {
    return false;
  }
}

/** An empty file is refused too: the shell has just emptied it, in `u8textprep a > a`. */
function refuseOwnOutput(descriptor: number): void {
  const statOf = (fd: number): BigIntStats => fstatSync(fd, { bigint: true });
  const input = statOf(descriptor);
  // A terminal or a socket does not give back what is written to it.
  if (!(input.isFile() || input.isFIFO()) || input.ino === 0n) return;
  if ([1, 2].map(statOf).some(({ dev, ino }) => dev === input.dev && ino === input.ino)) {
    throw new Error('the input is also the output; write to another file');
  }
}
