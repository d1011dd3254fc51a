import fs from 'node:fs';
import { lookupError } from './errors.js';
import { restOfTick } from './file-system.js';
import { FILE_ACCESS, FILE_ATTRIB, FILE_TRUNC, WRITTEN } from './flags.js';
import { type RawPath, toNative } from './raw-path.js';

/** What tells one file from another. The birth time is there because inode numbers are reused. */
export interface Identity {
  readonly dev: bigint;
  readonly ino: bigint;
  readonly birth: bigint;
}

/** One `stat`, less what is never compared. Times are nanoseconds. */
export interface Snapshot extends Identity {
  readonly atime: bigint;
  readonly mtime: bigint;
  readonly ctime: bigint;
  readonly size: number;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly links: number;
  /** For this many milliseconds after the `stat`, a write could leave all of the above as it is. */
  readonly blindFor: number;
}

const { S_IFMT, S_IFDIR, S_IFIFO, S_IFLNK, S_IFREG } = fs.constants;
const STAT_OPTIONS = { bigint: true, throwIfNoEntry: false } as const;

export const isDirectory = (file: Snapshot): boolean => (file.mode & S_IFMT) === S_IFDIR;
export const isFifo = (file: Snapshot): boolean => (file.mode & S_IFMT) === S_IFIFO;
export const isLink = (file: Snapshot): boolean => (file.mode & S_IFMT) === S_IFLNK;
export const isRegular = (file: Snapshot): boolean => (file.mode & S_IFMT) === S_IFREG;

/**
 * Where `statx` is missing or forbidden, Node gives the ctime as the birth time. Windows lets it be
 * set, and under Wine a directory's moves with its entries.
 */
let birthIsReal = false;

export const isBirthReal = (): boolean => birthIsReal;

function toSnapshot(path: RawPath, stats: fs.BigIntStats): Snapshot {
  birthIsReal ||= stats.birthtimeNs !== stats.ctimeNs && process.platform !== 'win32';
  return {
    dev: stats.dev,
    ino: stats.ino,
    birth: stats.birthtimeNs,
    atime: stats.atimeNs,
    mtime: stats.mtimeNs,
    ctime: stats.ctimeNs,
    size: Number(stats.size),
    mode: Number(stats.mode),
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    links: Number(stats.nlink),
    blindFor: restOfTick(path, stats.ctimeNs),
  };
}

/** @throws The lookup's error, as a `PortError`. */
export function snapshot(syscall: string, path: RawPath, follow: boolean): Snapshot {
  try {
    const stat = follow ? fs.statSync : fs.lstatSync;
    return toSnapshot(path, stat(toNative(path), { bigint: true }));
  } catch (error) {
    throw lookupError(syscall, path, error);
  }
}

/** As {@link snapshot}, but a file that cannot be reached, for whatever reason, is not there. */
export function trySnapshot(path: RawPath, follow = false): Snapshot | undefined {
  try {
    const stats = (follow ? fs.statSync : fs.lstatSync)(toNative(path), STAT_OPTIONS);
    return stats && toSnapshot(path, stats);
  } catch {
    return undefined;
  }
}

export function isSameFile(known: Identity, found: Identity | undefined): boolean {
  if (found?.ino !== known.ino || found.dev !== known.dev) return false;
  return found.birth === known.birth || !birthIsReal;
}

/** The fewest calls of chmod, chown, link and unlink that lead from one snapshot to the other. */
export function attributeChanges(before: Snapshot, after: Snapshot): number {
  const owner = before.uid !== after.uid || before.gid !== after.gid;
  return Number(before.mode !== after.mode) + Number(owner) + Math.abs(before.links - after.links);
}

/** The bits that two snapshots of one file prove. */
export function changesBetween(before: Snapshot, after: Snapshot): number {
  let bits = before.atime === after.atime ? 0 : FILE_ACCESS;
  if (before.mtime !== after.mtime || before.size !== after.size) bits |= WRITTEN;
  if (before.ctime !== after.ctime || attributeChanges(before, after) > 0) bits |= FILE_ATTRIB;
  if (after.size < before.size && isRegular(after)) bits |= FILE_TRUNC;
  return bits;
}
