import { libc, loadLibc } from '@ports/sys/libc';
import { tryFstat } from '../output.js';

const F_SETPIPE_SZ = 1031;
/** The most that Linux grants by default. */
export const WIDEST_PIPE = 2 ** 20;

/** In the usual 64 KiB, the writer and the reader of a pipe spend their time waking each other. */
export function widenOutputPipe(): void {
  if (process.platform !== 'linux' || !tryFstat(1)?.isFIFO()) return;
  try {
    loadLibc({ syscall: 'fcntl', feature: 'wide pipes', otherwise: 'the output is slower' });
    libc('fcntl')(1, F_SETPIPE_SZ, 'int', WIDEST_PIPE);
  } catch {
    // Without koffi the pipe stays as it is.
  }
}
