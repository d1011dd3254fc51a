import fs from 'node:fs';
import { sep } from 'node:path';
import { type RawPath, toNative } from '../disk/raw-path.js';
import type { Place } from '../disk/walk.js';
import { roundOfWaitingHints } from '../hints/rounds.js';
import type { Entry } from './entry.js';
import { QueueMap } from './queue-map.js';

/** The size of a directory with some thousands of entries, on the file systems that tell. */
const LARGE = 128 * 1024;
const NAMES_PER_READ = 512;

/** A directory whose entries are followed. */
export class Directory {
  readonly entries = new QueueMap<RawPath, Entry>();
  /** The levels of entries between the top of the tree and its own, both included. */
  readonly level: number;
  /** It belongs to the tree as it was at the start, and has not been read to the end yet. */
  isInitial: boolean;
  /** Hints about its entries may have been missed since it was last read. */
  isInDoubt = false;
  /** Its path led elsewhere for a moment since it was last read, so a consumer may have misread. */
  wasAway = false;
  /** The round of the last hint that its own name came or went, or that its attributes changed. */
  renamedIn = -Infinity;
  isGone = false;
  /** The scan during which it last failed to be read, while that lasts. */
  failedIn: number | undefined = undefined;
  /** Until this round a hint may yet say that its path led elsewhere while it, or one below, was read. */
  unconfirmedUntil = 0;

  /** @param path Relative to the top, whose own is empty. */
  constructor(
    readonly parent: Directory | undefined,
    readonly path: RawPath,
  ) {
    this.level = (parent?.level ?? 0) + 1;
    this.isInitial = parent?.isInitial ?? true;
  }

  pathOf(name: RawPath): RawPath {
    return this.parent ? this.path + sep + name : name;
  }

  isWithin(other: Directory): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }

  noteReading(): void {
    const round = roundOfWaitingHints();
    if (this.unconfirmedUntil === round) return;
    this.unconfirmedUntil = round;
    this.parent?.noteReading();
  }
}

/** Splits a relative path into its directory's path and its name. */
export function split(path: RawPath): [RawPath, RawPath] {
  const at = path.lastIndexOf(sep);
  return [path.slice(0, Math.max(0, at)), path.slice(at + 1)];
}

/**
 * Returns a directory's names, and yields now and then while it reads a large one.
 * @throws What `readdir` throws.
 */
export function* list({ path, file }: Place): Generator<0, RawPath[]> {
  if (file.size < LARGE) return fs.readdirSync(toNative(path), 'latin1');
  const names: RawPath[] = [];
  const dir = fs.opendirSync(toNative(path), { encoding: 'latin1', bufferSize: NAMES_PER_READ });
  try {
    for (let entry = dir.readSync(); entry; entry = dir.readSync()) {
      if (names.push(entry.name) % NAMES_PER_READ === 0) yield 0;
    }
    return names;
  } finally {
    dir.closeSync();
  }
}

/** Where case is ignored, `lstat` finds a file under the name that it had before a rename too. */
export function isListed(directory: RawPath, name: RawPath): boolean {
  return fs.readdirSync(toNative(directory), 'latin1').includes(name);
}
