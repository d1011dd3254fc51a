// What /proc tells of the inotify queue that all of a thread's fs.watch handles share.
import fs from 'node:fs';

const DEFAULT_LENGTH = 16_384;

/** The inode number that each of our watchers has. */
export const ownInodes = new Map<object, bigint>();

function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const textOf = (path: string): string => attempt(() => fs.readFileSync(path, 'latin1')) ?? '';
const firstNumberIn = (path: string): number => Number(/\d+/.exec(textOf(path)));

export const readQueueLength = (): number =>
  firstNumberIn('/proc/sys/fs/inotify/max_queued_events') || DEFAULT_LENGTH;

/** By any system call, from anything. Always 0 where that is not counted. */
export const bytesReadByThread = (): number => firstNumberIn('/proc/thread-self/io');

/** Whether other code in the process watches anything. Costs time by the number of descriptors. */
export function hasForeignWatches(): boolean {
  const own = new Set(Array.from(ownInodes.values(), (inode) => inode.toString(16)));
  for (const fd of attempt(() => fs.readdirSync('/proc/self/fd')) ?? []) {
    if (attempt(() => fs.readlinkSync(`/proc/self/fd/${fd}`)) !== 'anon_inode:inotify') continue;
    for (const [, inode] of textOf(`/proc/self/fdinfo/${fd}`).matchAll(/ ino:(\w+)/g)) {
      if (!own.has(inode)) return true;
    }
  }
  return false;
}
