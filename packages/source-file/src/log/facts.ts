import fs from 'node:fs';
import { KERNEL_TICK } from '../disk/file-system.js';
import { type RawPath, toNative } from '../disk/raw-path.js';
import type { Identity } from '../disk/snapshot.js';

/** One `stat`, as the search for rotated files reads it. Times are milliseconds of the epoch. */
export interface Facts extends Identity {
  readonly size: number;
  readonly links: number;
  /** The earliest time that it is known to have existed, or its contents, if it is a copy. */
  readonly began: number;
  readonly modified: number;
  /** Later than `modified` if it was renamed after its last write. */
  readonly changed: number;
}

const toMilliseconds = (nanoseconds: bigint): number => Number(nanoseconds / 1000n) / 1000;

export function factsOf(stats: fs.BigIntStats): Facts {
  // Windows gives a new file the birth time of one that has just had its name.
  const birth = process.platform === 'win32' ? 0n : stats.birthtimeNs;
  const modified = toMilliseconds(stats.mtimeNs);
  return {
    dev: stats.dev,
    ino: stats.ino,
    birth,
    size: Number(stats.size),
    links: Number(stats.nlink),
    began: birth > 0n ? Math.min(toMilliseconds(birth), modified) : modified,
    modified,
    changed: toMilliseconds(stats.ctimeNs),
  };
}

export const wasRenamed = (file: Facts): boolean => file.changed > file.modified;

/** `undefined` for what cannot be reached, for whatever reason. */
export function tryStat(path: RawPath, stat = fs.statSync): fs.BigIntStats | undefined {
  try {
    return stat(toNative(path), { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export const tryLstat = (path: RawPath): fs.BigIntStats | undefined => tryStat(path, fs.lstatSync);

export function hasChangedSince(path: RawPath, time: number): boolean {
  return toMilliseconds(tryStat(path)?.ctimeNs ?? 0n) >= time;
}

/** Enough to tell a file that is open, since its number cannot be reused. */
export const inodeOf = ({ dev, ino }: Pick<Identity, 'dev' | 'ino'>): string => `${dev}:${ino}`;

/** No file that changes from now on gets an earlier stamp, though stamps lag by a clock tick. */
export const earliestStamp = (): number => Date.now() - KERNEL_TICK;
