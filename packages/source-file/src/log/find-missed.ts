// A name can be rotated twice between two looks. This lists the files that may have had it meanwhile.
import { basename, dirname } from 'node:path';
import { KERNEL_TICK } from '../disk/file-system.js';
import type { RawPath } from '../disk/raw-path.js';
import type { Cursor, CursorsByInode } from './cursor.js';
import { type Facts, inodeOf, wasRenamed } from './facts.js';
import type { Seeker } from './find-marked.js';
import { type Entry, whileStill } from './listing.js';
import { isPrefix, ROUNDING } from './mark.js';
import {
  additionTo,
  addsWord,
  type Aged,
  basesOf,
  isCompressedName,
  isSidecar,
  sortByAge,
} from './naming.js';
import type { OpenFile } from './open-file.js';
import { examine, Surroundings } from './surroundings.js';

/** A file that was seen under the name, or that was emptied and so begins anew. */
export interface Newcomer {
  readonly cursor: Cursor;
  /** When its present contents began. */
  readonly began: number;
}

/** Where an open file is now or, if it has been removed, where a whole copy of it is. */
function whereIs(file: OpenFile, area: Surroundings): RawPath | undefined {
  const { links, began, changed, size } = file.measure();
  const told = file.whereabouts();
  if (links > 0 && told !== undefined) return told;
  const isIt = (entry: Entry): boolean => {
    const { facts } = entry;
    if (links > 0 || !facts) return facts !== null && inodeOf(facts) === file.inode;
    if (facts.began < began - ROUNDING || (facts.size !== size && !isCompressedName(entry.name)))
      return false;
    return examine(entry, (copy) => copy.length === file.length && isPrefix(copy, file)) === true;
  };
  const since = Math.min(changed, began) - KERNEL_TICK;
  const entry =
    area.related.find(isIt) ??
    (links > 0 ? area.near.find(isIt) : undefined) ??
    (links > 0 ? area.around(since) : area.below(since)).find(isIt);
  return entry?.path;
}

/**
 * For names that follow no pattern, the stamps have to show that the file fills the gap between
 * two that are known. The less its name says, the more they must.
 */
function gapFillers(area: Surroundings, example: RawPath, before: Facts, until: number): Entry[] {
  const { base } = area;
  const isWorded = addsWord(base, example) && !isSidecar(base, example);
  const addition = additionTo(base, example);
  const isWide = until - before.changed >= KERNEL_TICK;
  if (!isWorded && !isWide) return [];
  const fits = (entry: Entry): boolean => {
    const isAlike = isWorded && additionTo(base, entry.name) === addition;
    const facts = (isAlike || isWide) && entry.facts;
    if (!facts) return false;
    if (isAlike && addition === 'after') return facts.began <= until;
    if (facts.changed > until) return false;
    if (isAlike && (addition || wasRenamed(facts))) {
      return facts.changed >= before.changed || before.changed > until;
    }
    // A file that is saved by renaming has a shorter life before that.
    const life = facts.changed - facts.began;
    return wasRenamed(facts) && facts.began >= before.changed && life >= KERNEL_TICK;
  };
  const hasOtherOwner = ({ name, listing }: Entry): boolean =>
    [...basesOf(name)].some((other) => other !== base && listing.entries.has(other));
  return area.near.filter(
    (entry) => fits(entry) && !isSidecar(base, entry.name) && !hasOtherOwner(entry),
  );
}

/**
 * The newcomers, and the files that may have been missed, oldest first. Copies are among them.
 * @param previous The newest file whose place in the order is known.
 * @throws `Disturbed`, `EMFILE`, `ENFILE`.
 */
export function findMissed(
  { path: { place }, past }: Seeker,
  peers: CursorsByInode,
  previous: OpenFile | undefined,
  newcomers: readonly Newcomer[],
): (Entry | Newcomer)[] {
  return whileStill(place, (list) => {
    const named = list(dirname(place)).entries.get(basename(place))?.facts;
    const locate = (file: OpenFile | undefined): { path: RawPath; isThere: boolean } => {
      if (!file || (named && inodeOf(named) === file.inode)) return { path: place, isThere: true };
      const last = file.whereabouts() ?? file.path;
      const path = whereIs(file, new Surroundings(place, [...past.examples, last], list));
      return { path: path ?? last, isThere: path !== undefined };
    };
    const before = previous && locate(previous);
    const example = before?.path;
    const seen = newcomers.map((found) => ({ found, ...locate(found.cursor.file) }));
    const rotated = [example ?? place, ...seen.map(({ path }) => path)].filter(
      (path) => path !== place,
    );
    const area = new Surroundings(place, [...new Set([...past.examples, ...rotated])], list);
    past.rotatedTo =
      rotated.find((path) => !isSidecar(area.base, basename(path))) ?? past.rotatedTo;

    const entries = new Set(area.related.concat(area.below(past.since)).filter(area.isRotated));
    const first = previous ?? newcomers[0]?.cursor.file;
    const firstPath = example ?? seen[0]?.path;
    const last = newcomers.at(-1);
    if (last && last.cursor.file !== first && firstPath !== place) {
      const fillers = gapFillers(area, basename(firstPath), first!.facts, last.began);
      for (const entry of fillers) entries.add(entry);
    }

    const files: (Aged & { found: Entry | Newcomer })[] = [...entries].flatMap((found) => {
      const { name, facts } = found;
      if (!facts || facts.began < past.since || peers.has(inodeOf(facts))) return [];
      return found.hasPlainTwin ? [] : [{ name, facts, found }];
    });
    for (const { found, path } of seen.filter(({ path, isThere }) => isThere && path !== place)) {
      const { modified } = found.cursor.file!.facts;
      files.push({ name: basename(path), facts: { began: found.began, modified }, found });
    }
    return [
      // Rotation removes the oldest.
      ...seen.filter(({ isThere }) => !isThere),
      ...sortByAge(files, before?.isThere ? basename(before.path) : undefined),
      ...seen.filter(({ path, isThere }) => isThere && path === place),
    ].map(({ found }) => found);
  });
}

/** The rotated files that are so new that their age will not rule them out later. */
export function findRecent({ path: { place }, past }: Seeker): Entry[] {
  return whileStill(place, (list) => {
    const area = new Surroundings(place, [], list);
    return area.related
      .concat(area.below(past.since))
      .filter((entry) => (entry.facts?.began ?? 0) >= past.since);
  });
}
