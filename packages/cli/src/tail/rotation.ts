// A name can be rotated twice between two looks. The files in between are then found by the names
// that rotation gave them.
import { type BigIntStats, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../errors.js';
import { Generation } from './generation.js';

/** What is known of a name's past. */
export interface History {
  /** The newest file known to have had the name, if one is still open. */
  predecessor: Generation | undefined;
  /** Without a predecessor: since when the name has been vacant, in nanoseconds of the epoch. */
  vacantSince: bigint;
  isKnown(stats: BigIntStats): boolean;
}

interface Sibling {
  name: string;
  stats: BigIntStats;
}

interface Aged {
  stats: BigIntStats;
  /** Its place by the number in its name: the lowest is the oldest. */
  rank: number;
}

interface Successor extends Aged {
  generation: Generation;
}

interface Search {
  found: Successor[];
  hasSeenModel: boolean;
}

const MOST_SCANS = 32;
const DATE = /[-_.]\d{4}[-_.]?\d\d[-_.]?\d\d(?:[-_.T:]?\d+)*/;

const numberIn = (name: string): bigint => BigInt(name.replace(/\D/g, ''));

/**
 * Tells the names that rotation gives to `base`, from one that it has given. Only the digits that
 * rotation added may differ: those of `base` itself tell it from other logs.
 */
function rotatedLike(base: string, model: string | undefined): (name: string) => boolean {
  if (model === undefined) return (name) => isUsualRotation(base, name);
  const ownDigits = [...(base.match(/\d+/g) ?? [])];
  const pattern = model.split(/(\d+)/).map((part, index) => {
    if (index % 2 === 0) return part;
    return part === ownDigits[0] ? ownDigits.shift() : undefined;
  });
  return (name) => {
    const parts = name.split(/(\d+)/);
    return (
      parts.length === pattern.length &&
      pattern.every((part, at) => (part ?? parts[at]) === parts[at])
    );
  };
}

/** With no example to go by: a number at the end, or a date anywhere. */
function isUsualRotation(base: string, name: string): boolean {
  return [/\.\d+$/, DATE].some((added) => name.replace(added, '') === base);
}

/** Orders files by age from the numbers in their names, which may run either way. */
function ranking(
  siblings: readonly Sibling[],
  model: string | undefined,
): (name: string) => number {
  if (model) return (name) => Math.abs(Number(numberIn(name) - numberIn(model)));
  const sorted = siblings.toSorted((a, b) => Number(numberIn(a.name) - numberIn(b.name)));
  const span = sorted.length > 0 ? sorted.at(-1)!.stats.mtimeNs - sorted[0].stats.mtimeNs : 0n;
  // Within one tick of the clock: dates rise, and a chain of numbers falls.
  const rises = span > 0n || (span === 0n && sorted.some(({ name }) => DATE.test(name)));
  return (name) => Number(numberIn(name)) * (rises ? 1 : -1);
}

function listSiblings(path: string): Sibling[] {
  const base = basename(path);
  const stem = base.replace(/(?<=.)\..*/s, '');
  return readdirSync(dirname(path))
    .filter((name) => name !== base && name.startsWith(stem) && /\d/.test(name))
    .flatMap((name) => {
      const stats = statSync(join(dirname(path), name), { bigint: true, throwIfNoEntry: false });
      return stats?.isFile() ? [{ name, stats }] : [];
    });
}

/** Opens the files that are named like the rotated predecessor, and are no older than it. */
function scan(path: string, history: History, search: Search): void {
  const { predecessor, vacantSince } = history;
  const { found } = search;
  const all = listSiblings(path);
  const since = predecessor?.stat() ?? { mtimeNs: vacantSince, birthtimeNs: vacantSince };
  const model = all.find(({ stats }) => predecessor?.is(stats))?.name;
  // It was seen before, so it is being renamed just now; ranks without it would not compare.
  if (!model && search.hasSeenModel) return;
  search.hasSeenModel ||= model !== undefined;
  const isRotated = rotatedLike(basename(path), model);
  const siblings = all.filter(({ name }) => isRotated(name));
  const rankOf = ranking(siblings, model);

  // Oldest first, so that running out of descriptors leaves no gap.
  const candidates = siblings.map((sibling) => ({ ...sibling, rank: rankOf(sibling.name) }));
  for (const { name, stats, rank } of candidates.sort(byAge)) {
    // Not every file system records a birth.
    const isOld = stats.birthtimeNs > 0n && stats.birthtimeNs < since.birthtimeNs;
    if (isOld || stats.mtimeNs < since.mtimeNs || history.isKnown(stats)) continue;
    const earlier = found.find(({ generation }) => generation.is(stats));
    if (earlier) {
      earlier.rank = rank;
      continue;
    }
    const generation = Generation.open(join(dirname(path), name));
    // A predecessor that is gone may have been copied here first, and has been printed.
    const isCopy = !model && predecessor?.beginsLike(generation);
    if (generation.is(stats) && !isCopy) found.push({ generation, stats, rank });
    else generation.close();
  }
}

/** When the entries beside `path` last changed; `0n` if that cannot be told. */
export function directoryStamp(path: string): bigint {
  try {
    return statSync(dirname(path), { bigint: true }).ctimeNs;
  } catch {
    return 0n;
  }
}

/** Stamps are coarse, so the names settle a tie. */
function byAge(a: Aged, b: Aged): number {
  const [first, second] = [a.stats, b.stats];
  const byStamps = first.birthtimeNs - second.birthtimeNs || first.mtimeNs - second.mtimeNs;
  return Number(byStamps) || a.rank - b.rank;
}

/**
 * Opens the files that have had the name since the last look, oldest first. If descriptors run out
 * it gives only the oldest, and is not `complete`.
 * @param current What was just found under the name, if anything. It joins the result, or is closed.
 */
export function openSuccessors(
  path: string,
  history: History,
  current: Generation | undefined,
): { opened: Generation[]; complete: boolean } {
  const found: Successor[] = current
    ? [{ generation: current, stats: current.opened, rank: Infinity }]
    : [];
  const search = { found, hasSeenModel: false };
  let complete = true;
  for (let scans = 0; complete && scans < MOST_SCANS; scans++) {
    try {
      // A scan can miss a file that is renamed under it, so repeat until one is undisturbed.
      const before = directoryStamp(path);
      scan(path, history, search);
      if (directoryStamp(path) === before) break;
    } catch (error) {
      // Otherwise a file went while it was being opened, or the directory may not be listed.
      complete = !isOutOfDescriptors(error);
    }
  }
  // Unless the scan got as far as it, under a rotated name, there is a gap before it.
  if (!complete && found[0]?.rank === Infinity) found.shift()!.generation.close();
  return { opened: found.sort(byAge).map(({ generation }) => generation), complete };
}

export const isOutOfDescriptors = (error: unknown): boolean =>
  codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE';
