// Stored data: docs/logs.md describes the format, and every later release has to read it.
import { basename } from 'node:path';
import { PortError } from '@ports/core';
import type { RawPath } from '../disk/raw-path.js';
import { SYSCALL } from './errors.js';
import { digestOf, type Mark, Sample, SAMPLE } from './mark.js';

/** How far a log has been taken. It is plain JSON: store it whole, and change nothing in it. */
export interface Checkpoint {
  readonly version: number;
}

export interface SavedName {
  readonly path: RawPath;
  readonly since: number;
  readonly rotatedTo: RawPath | undefined;
  readonly files: readonly Mark[];
  readonly done: readonly Mark[];
}

export interface Saved {
  /** For a name that is not among {@link names}: no file that began before this was its. */
  readonly since: number;
  readonly names: readonly SavedName[];
}

const VERSION = 1;

type StoredSample = [position: number, length: number, digest: string];

interface StoredMark {
  inode: string;
  birth: string;
  modified: number;
  size: number;
  offset: number;
  head: StoredSample;
  tail: StoredSample;
  hole: number;
  copy: boolean;
}

interface StoredName {
  path: string;
  since: number;
  rotatedTo: string | null;
  files: StoredMark[];
  done: StoredMark[];
}

interface Stored extends Checkpoint {
  since: number;
  logs: StoredName[];
  sum: string;
}

const storeSample = ({ position, length, digest }: Sample): StoredSample => [
  position,
  length,
  digest,
];

function storeMark({
  ino,
  birth,
  modified,
  size,
  offset,
  head,
  tail,
  hole,
  isCopy,
}: Mark): StoredMark {
  return {
    inode: `${ino}`,
    birth: `${birth}`,
    modified: Math.floor(modified),
    size,
    offset,
    head: storeSample(head),
    tail: storeSample(tail),
    hole,
    copy: isCopy,
  };
}

function loadMark({
  inode,
  birth,
  modified,
  size,
  offset,
  head,
  tail,
  hole,
  copy,
}: StoredMark): Mark {
  const counts = [size, offset, hole, head[0], head[1], tail[0], tail[1]];
  const isSound =
    counts.every((count) => Number.isSafeInteger(count) && count >= 0) &&
    Math.max(head[1], tail[1]) <= SAMPLE &&
    tail[0] + tail[1] === offset;
  if (!isSound) throw new RangeError('its positions do not agree');
  const samples = { head: Sample.digested(...head), tail: Sample.digested(...tail) };
  return {
    ino: BigInt(inode),
    birth: BigInt(birth),
    modified,
    size,
    offset,
    hole,
    isCopy: copy,
    ...samples,
  };
}

/** Of the values alone, since a store may put the keys in another order. */
function sumOf({ version, since, logs }: Omit<Stored, 'sum'>): string {
  const ofMark = (mark: StoredMark): unknown[] => {
    const { inode, birth, modified, size, offset, head, tail, hole, copy } = mark;
    return [inode, birth, modified, size, offset, head, tail, hole, copy];
  };
  const ofName = ({ path, since, rotatedTo, files, done }: StoredName): unknown[] => [
    path,
    since,
    rotatedTo,
    files.map(ofMark),
    done.map(ofMark),
  ];
  return digestOf(JSON.stringify([version, since, logs.map(ofName)]));
}

export function toCheckpoint({ since, names }: Saved): Checkpoint {
  const logs = names.map(({ path, since, rotatedTo, files, done }) => ({
    path,
    since,
    rotatedTo: rotatedTo ?? null,
    files: files.map(storeMark),
    done: done.map(storeMark),
  }));
  const body = { version: VERSION, since, logs };
  const stored: Stored = { ...body, sum: sumOf(body) };
  return stored;
}

/** @throws `EPROTO` if it is damaged or newer. */
export function fromCheckpoint(checkpoint: object): Saved {
  const stored = checkpoint as Stored;
  if (Number.isInteger(stored.version) && stored.version > VERSION) {
    const cause = `the checkpoint has version ${stored.version}, and this release reads ${VERSION}`;
    throw new PortError('EPROTO', SYSCALL, `${cause}; upgrade @ports/source-file`);
  }
  try {
    if (stored.version !== VERSION || stored.sum !== sumOf(stored)) {
      throw new RangeError('its sum does not match');
    }
    const names = stored.logs.map(({ path, since, rotatedTo, files, done }) => ({
      path,
      since,
      rotatedTo: rotatedTo ?? undefined,
      files: files.map(loadMark),
      done: done.map(loadMark),
    }));
    return { since: stored.since, names };
  } catch (cause) {
    const remedy = "restore it, or go without it and start from 'start' or 'end'";
    const message = `the checkpoint is damaged, or did not come from checkpoint(); ${remedy}`;
    throw new PortError('EPROTO', SYSCALL, message, { cause });
  }
}

/** Pairs names with a checkpoint's: by path, and else by the last part, as after a move. */
export function pairUp(
  paths: readonly RawPath[],
  saved: readonly SavedName[],
): (SavedName | undefined)[] {
  if (paths.length === 1 && saved.length === 1) return [saved[0]];
  const left = new Map(saved.map((name) => [name.path, name]));
  const claim = (path: RawPath | undefined): SavedName | undefined => {
    const name = left.get(path!);
    left.delete(path!);
    return name;
  };
  const claimMoved = (path: RawPath): SavedName | undefined =>
    claim([...left.keys()].find((other) => basename(other) === basename(path)));
  return paths.map(claim).map((name, index) => name ?? claimMoved(paths[index]));
}
