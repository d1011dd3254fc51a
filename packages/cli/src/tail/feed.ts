// What cannot be followed as a log, since it has no position: pipes, devices, and files whose size
// says nothing.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { toPath } from '../arguments.js';
import { codeOf } from '../errors.js';
import { tryFstat } from '../output.js';

export interface Feed {
  readonly stats: fs.BigIntStats | undefined;
  /** More can come after an end, as from a FIFO's next writer. */
  readonly isEndless: boolean;
  /** Never blocks. */
  read(): Buffer | 'nothing' | 'end';
  /** Waits no longer than it takes for data to come, if it can tell. */
  wait(time: number): Promise<unknown>;
}

/** proc, sysfs, cgroup, cgroup2, debugfs and tracefs. */
const SYNTHETIC = [0x9fa0, 0x62656572, 0x27e0eb, 0x63677270, 0x64626720, 0x74726163];
const CHUNK = 64 * 1024;

function fromDescriptor(fd: number, isEndless: boolean): Feed {
  const buffer = Buffer.allocUnsafe(CHUNK);
  const read: Feed['read'] = () => {
    try {
      const count = fs.readSync(fd, buffer);
      return count > 0 ? Buffer.from(buffer.subarray(0, count)) : 'end';
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return 'nothing';
      throw error;
    }
  };
  return { stats: tryFstat(fd), isEndless, read, wait: sleep };
}

function fromStandardInput(): Feed {
  const stats = tryFstat(0);
  if (stats?.isFile() || stats?.isDirectory()) return fromDescriptor(0, true);
  const { stdin } = process;
  let wake = (): void => {};
  for (const event of ['readable', 'end', 'error']) stdin.on(event, () => wake());
  const read: Feed['read'] = () => {
    if (stdin.errored) throw stdin.errored;
    return (stdin.read() as Buffer | null) ?? (stdin.readableEnded ? 'end' : 'nothing');
  };
  const wait = (time: number): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, time);
      wake = () => resolve(clearTimeout(timer));
    });
  return { stats, isEndless: false, read, wait };
}

/** A pipe that is reached as /dev/fd/N has none, and so gets no second writer. */
function hasName(path: fs.PathLike): boolean {
  try {
    return fs.realpathSync.native(path) !== '';
  } catch {
    return false;
  }
}

const isStandardInput = (name: string): boolean => name === '-' || name === '/dev/stdin';

export function isFeed(name: string): boolean {
  if (isStandardInput(name)) return true;
  try {
    const stats = fs.statSync(toPath(name));
    if (stats.isFIFO() || stats.isCharacterDevice()) return true;
    return (
      stats.isFile() && stats.blocks === 0 && SYNTHETIC.includes(fs.statfsSync(toPath(name)).type)
    );
  } catch {
    return false;
  }
}

/** @throws The system's error. */
export function openFeed(name: string): Feed {
  if (isStandardInput(name)) return fromStandardInput();
  const { O_NOCTTY, O_NONBLOCK, O_RDONLY } = fs.constants;
  const path = toPath(name);
  const fd = fs.openSync(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
  return fromDescriptor(fd, !fs.fstatSync(fd).isFile() && hasName(path));
}
