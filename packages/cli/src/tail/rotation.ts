// A name can be rotated twice between two looks. The files in between are then found by the names
// that rotation gave them.
import { type BigIntStats, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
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

interface Successor {
  generation: Generation;
  /** Its place by the number in its name: the lowest is the oldest. */
  rank: number;
}

interface Search {
  found: Successor[];
  hasSeenModel: boolean;
}

const MOST_SCANS = 32;

const shapeOf = (name: string): string => name.replace(/\d+/g, '0');
const numberIn = (name: string): bigint => BigInt(name.replace(/\D/g, ''));

/** Orders files by age from the numbers in their names, which may run either way. */
function ranking(
  siblings: readonly Sibling[],
  model: string | undefined,
): (name: string) => number {
  if (model) return (name) => Math.abs(Number(numberIn(name) - numberIn(model)));
  const sorted = siblings.toSorted((a, b) => Number(numberIn(a.name) - numberIn(b.name)));
  const rises = sorted.length > 0 && sorted.at(-1)!.stats.mtimeNs > sorted[0].stats.mtimeNs;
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
  const shape = shapeOf(model ?? `${basename(path)}.1`);
  const siblings = all.filter(({ name }) => shapeOf(name) === shape);
  const rankOf = ranking(siblings, model);

  for (const { name, stats } of siblings) {
    // Not every file system records a birth.
    const isOld = stats.birthtimeNs > 0n && stats.birthtimeNs < since.birthtimeNs;
    if (isOld || stats.mtimeNs < since.mtimeNs || history.isKnown(stats)) continue;
    const rank = rankOf(name);
    const earlier = found.find(({ generation }) => generation.is(stats));
    if (earlier) {
      earlier.rank = rank;
      continue;
    }
    const generation = Generation.open(join(dirname(path), name));
    // A predecessor that is gone may have been copied here first, and has been printed.
    const isCopy = !model && predecessor?.beginsLike(generation);
    if (generation.is(stats) && !isCopy) found.push({ generation, rank });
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
function byAge(a: Successor, b: Successor): number {
  const [first, second] = [a.generation.opened, b.generation.opened];
  const byStamps = first.birthtimeNs - second.birthtimeNs || first.mtimeNs - second.mtimeNs;
  return Number(byStamps) || a.rank - b.rank;
}

/**
 * Opens the files that have had the name since the last look, oldest first.
 * @param current What was just found under the name, if anything. It is part of the result.
 */
export function openSuccessors(
  path: string,
  history: History,
  current: Generation | undefined,
): Generation[] {
  const found: Successor[] = current ? [{ generation: current, rank: Infinity }] : [];
  const search = { found, hasSeenModel: false };
  for (let scans = 0; scans < MOST_SCANS; scans++) {
    try {
      // A scan can miss a file that is renamed under it, so repeat until one is undisturbed.
      const before = directoryStamp(path);
      scan(path, history, search);
      if (directoryStamp(path) === before) break;
    } catch {
      // A file went while it was being opened, or the directory may not be listed.
    }
  }
  return found.sort(byAge).map(({ generation }) => generation);
}
