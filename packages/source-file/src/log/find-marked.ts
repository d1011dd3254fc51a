// Finds a file that is not open: after a restart, or as the copy that was made before a truncation.
import type { CursorsByInode } from './cursor.js';
import { isOutOfDescriptors } from './errors.js';
import { inodeOf } from './facts.js';
import { type Entry, whileStill } from './listing.js';
import type { LogPath } from './log-path.js';
import {
  hasIdentity,
  hasStampOf,
  ROUNDING,
  isAccountedFor,
  type Mark,
  resembles,
  SAMPLE,
} from './mark.js';
import { isCompressedName, seriesOf, sortByAge } from './naming.js';
import type { OpenFile } from './open-file.js';
import type { Past } from './past.js';
import { examine, openEntry, Surroundings } from './surroundings.js';

/** A copy can be older than the last write to its original, if that came just before the truncation. */
const COPY_LEAD = 2000;
/** So many equal bytes at the start show a copy, whatever it is called, if it is new enough. */
const CONVINCING = 1024;
const LONGEST_COPYING = 60_000;

/** The log whose file is sought. */
export interface Seeker {
  readonly path: LogPath;
  readonly past: Past;
}

function openNamedIf(log: Seeker, test: (file: OpenFile) => boolean): OpenFile | undefined {
  let file: OpenFile;
  try {
    file = log.path.open();
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    return undefined;
  }
  if (test(file)) return file;
  file.close();
  return undefined;
}

/**
 * The marked file itself, which may have been truncated since.
 * @throws `Disturbed`, `EMFILE`, `ENFILE`.
 */
export function findOriginal(mark: Mark, log: Seeker): OpenFile | undefined {
  const unmoved = openNamedIf(log, (file) => hasIdentity(mark, file.facts));
  if (unmoved) return unmoved;
  const entry = whileStill(
    log.path.place,
    (list) => {
      const area = new Surroundings(log.path.place, log.past.examples, list);
      const isIt = (entry: Entry): boolean => {
        if (!entry.facts || !hasIdentity(mark, entry.facts)) return false;
        // A number can be reused, and not every file system has a birth time to show it.
        const isLikely = area.isRelated(entry) || (mark.head.length === 0 && mark.birth > 0n);
        if (isLikely && !isCompressedName(entry.name)) return true;
        return examine(entry, (file) => resembles(mark, file)) === true;
      };
      return (
        area.related.find(isIt) ?? area.near.find(isIt) ?? area.around(mark.modified).find(isIt)
      );
    },
    Boolean,
  );
  return entry && openEntry(entry);
}

/**
 * Another file with the marked one's contents, which may be compressed, or shorter.
 * @throws `Disturbed`, `EMFILE`, `ENFILE`.
 */
export function findCopy(
  mark: Mark,
  { path: { place }, past }: Seeker,
  peers: CursorsByInode,
): OpenFile | undefined {
  const isRead = (inode: string): boolean =>
    peers.get(inode)?.some(({ isCopy, isBlank }) => !isCopy && !isBlank) ?? false;

  /** Files can begin alike, so the least doubtful one is taken. Lower is better. */
  const doubtOf = (file: OpenFile): number | undefined => {
    if (mark.head.length === 0) {
      // An empty file has only its stamp, which a compressor keeps.
      return file.isCompressed && file.length === 0 && hasStampOf(mark, file.facts) ? 0 : undefined;
    }
    if (!resembles(mark, file)) return undefined;
    if (isRead(file.inode) && !mark.isCopy) return undefined;
    const isDone = past.done.some((done) => !done.isCopy && isAccountedFor(done, file));
    if (isDone && file.length !== mark.size) return undefined;
    const isEarly = file.facts.modified < mark.modified - ROUNDING;
    return 4 * Number(isDone) + 2 * Number(isEarly) + Number(file.length < mark.size);
  };

  const best = (entries: readonly Entry[]): Entry | undefined => {
    const rated = entries.flatMap((entry) => {
      const { name, facts } = entry;
      if (!facts || facts.modified < mark.modified - COPY_LEAD || entry.hasPlainTwin) return [];
      const doubt = examine(entry, doubtOf);
      return doubt === undefined ? [] : [{ entry, name, facts, doubt }];
    });
    return sortByAge(rated).toSorted((a, b) => a.doubt - b.doubt)[0]?.entry;
  };

  const entry = whileStill(place, (list) => {
    const area = new Surroundings(place, past.examples, list);
    const series = seriesOf(area.base);
    const mayBeCopy = ({ name, facts }: Entry): boolean =>
      facts !== null &&
      !isRead(inodeOf(facts)) &&
      (isCompressedName(name) || seriesOf(name) !== series) &&
      facts.began >= mark.modified - (mark.head.length >= CONVINCING ? LONGEST_COPYING : ROUNDING);
    return (
      best(
        area.related.filter((entry) => area.isRotated(entry) || entry.name.startsWith(area.base)),
      ) ??
      best(area.below(mark.modified)) ??
      best(area.near.filter(mayBeCopy))
    );
  });
  return entry && openEntry(entry);
}

/** The file that has the name, if it is the marked one restored or moved to another file system. */
export function findTransplant(mark: Mark, log: Seeker): OpenFile | undefined {
  return openNamedIf(log, (file) => {
    // A number that was reused shows a new file, which may well begin like the old one.
    if (file.facts.ino === mark.ino && mark.head.length < SAMPLE) return false;
    return file.length >= mark.offset && resembles(mark, file);
  });
}
