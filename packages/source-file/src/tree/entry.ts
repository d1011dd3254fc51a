import fs from 'node:fs';
import { restOfTick, WHOLE_SECONDS_TICK } from '../disk/file-system.js';
import { FILE_ATTRIB, FILE_MODIFIED, FILE_RENAME_TO, FILE_TRUNC, WRITTEN } from '../disk/flags.js';
import { type RawPath, toNative } from '../disk/raw-path.js';
import { isBirthReal } from '../disk/snapshot.js';
import type { TreeEntryKind } from './change.js';

export const APPEARED = FILE_RENAME_TO | FILE_MODIFIED;

const STAT_OPTIONS = { throwIfNoEntry: false } as const;
const { S_IFMT, S_IFDIR, S_IFLNK, S_IFREG } = fs.constants;

function kindOf(mode: number): TreeEntryKind {
  const type = mode & S_IFMT;
  if (type === S_IFREG) return 'file';
  return type === S_IFDIR ? 'directory' : type === S_IFLNK ? 'link' : 'other';
}

/**
 * Stamps are only compared for equality, and a small integer, unlike a fraction, is no object of its
 * own. Two stamps fold alike once in 2^31; the modulus is prime, so whole seconds do no worse.
 */
const fold = (ms: number): number => ((ms * 4096) % 0x7fff_ffff) | 0;

function isBlind(path: RawPath, ctimeMs: number): boolean {
  if (Date.now() - ctimeMs >= WHOLE_SECONDS_TICK) return false;
  const nanoseconds = BigInt(Math.floor(ctimeMs)) * 1_000_000n + BigInt(ctimeMs % 1 > 0);
  return restOfTick(path, nanoseconds) > 0;
}

/**
 * What is kept of each entry of a tree: less than a snapshot, and without its bigints. It is a
 * class because V8 would learn to make a literal in the old generation, where those of a rescan,
 * which are dropped at once, would pile up.
 */
export class Entry {
  readonly kind: TreeEntryKind;
  readonly ino: number;
  readonly birth: number;
  readonly size: number;
  readonly mtime: number;
  readonly ctime: number;
  /** A hash of the mode, the owner and a file's number of links. */
  readonly attributes: number;
  /** A write could have left all of the above as it is. */
  blind: boolean;
  /** Hints of a write that have come since, with nothing to show for them. */
  echoes = 0;

  /** @param foundIn The number of the latest scan to have begun when the entry was last found. */
  private constructor(
    path: RawPath,
    stats: fs.Stats,
    public foundIn: number,
  ) {
    this.kind = kindOf(stats.mode);
    this.ino = stats.ino;
    this.birth = fold(stats.birthtimeMs);
    this.size = stats.size;
    this.mtime = fold(stats.mtimeMs);
    this.ctime = fold(stats.ctimeMs);
    const links = this.kind === 'directory' ? 0 : stats.nlink;
    const owner = Math.imul(stats.uid, 0x9e3779b1) ^ Math.imul(stats.gid, 0x85ebca6b);
    this.attributes = (owner ^ stats.mode ^ (links << 16)) & 0x3fff_ffff;
    this.blind = this.kind !== 'directory' && isBlind(path, stats.ctimeMs);
  }

  /** @throws What `lstat` throws, but for `ENOENT`. */
  static read(path: RawPath, foundIn: number): Entry | undefined {
    const stats = fs.lstatSync(toNative(path), STAT_OPTIONS);
    return stats && new Entry(path, stats, foundIn);
  }
}

export function isSameInode(known: Entry, now: Entry): boolean {
  return known.ino === now.ino && (known.birth === now.birth || !isBirthReal());
}

/** The bits that two readings of one name and kind prove. A directory's entries speak for it. */
export function bitsBetween(known: Entry, now: Entry): number {
  if (!isSameInode(known, now)) return APPEARED;
  const attributes = known.attributes === now.attributes ? 0 : FILE_ATTRIB;
  if (now.kind === 'directory') return attributes;
  if (now.size < known.size) return WRITTEN | FILE_TRUNC;
  if (now.size !== known.size || now.mtime !== known.mtime) return WRITTEN;
  // A new ctime that nothing explains: the mtime may have been put back.
  return attributes || (now.ctime === known.ctime ? 0 : WRITTEN);
}
