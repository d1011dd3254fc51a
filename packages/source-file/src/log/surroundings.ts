import { basename, dirname } from 'node:path';
import { codeOf } from '../disk/errors.js';
import type { RawPath } from '../disk/raw-path.js';
import { isOutOfDescriptors } from './errors.js';
import { hasChangedSince, inodeOf } from './facts.js';
import { openRotated } from './gzip-file.js';
import { Disturbed, type Entry, type Listing } from './listing.js';
import { additionTo, isUsualRotation, rotatedLike, stemOf } from './naming.js';
import type { OpenFile } from './open-file.js';

const MOST_DIRECTORIES = 128;

/** Where a log's rotated files may be, and which names there look like theirs. */
export class Surroundings {
  readonly base: RawPath;
  private readonly stem: RawPath;
  private readonly series: ((name: RawPath) => boolean)[];

  /**
   * @param place The log's path, with its links resolved.
   * @param examples Paths that rotation has given to its files.
   */
  constructor(
    private readonly place: RawPath,
    private readonly examples: readonly RawPath[],
    private readonly list: (directory: RawPath) => Listing,
  ) {
    this.base = basename(place);
    this.stem = stemOf(this.base);
    this.series = examples.map((path) => rotatedLike(this.base, basename(path)));
  }

  /** The entries beside the log and beside the examples, less the log's own. */
  get near(): Entry[] {
    const own = this.list(dirname(this.place)).entries.get(this.base);
    const directories = new Set([this.place, ...this.examples].map((path) => dirname(path)));
    const entries = this.entriesOf([...directories]);
    const index = entries.indexOf(own!);
    if (index >= 0) entries.splice(index, 1);
    return entries;
  }

  /** The entries of the subdirectories that changed since then, and have no such log of their own. */
  below(since: number): Entry[] {
    const archives = this.subdirectoriesOf(dirname(this.place), since);
    return this.entriesOf(archives.filter((path) => !this.list(path).entries.has(this.base)));
  }

  /** The entries of all directories one step away that changed since then. */
  around(since: number): Entry[] {
    const directory = dirname(this.place);
    const steps = [directory, dirname(directory)];
    return this.entriesOf(steps.flatMap((path) => this.subdirectoriesOf(path, since)));
  }

  /** Named like an example, or as rotated files usually are. */
  readonly isRotated = ({ name }: Entry): boolean =>
    this.series.some((includes) => includes(name)) ||
    (name.includes(this.stem) && isUsualRotation(this.base, name));

  /** Also any other name that was made from the log's. */
  readonly isRelated = (entry: Entry): boolean =>
    this.isRotated(entry) ||
    (entry.name.includes(this.stem) && additionTo(this.base, entry.name) !== undefined);

  private entriesOf(directories: readonly RawPath[]): Entry[] {
    // Not flatMap, which is many times slower on a large directory.
    return ([] as Entry[]).concat(...directories.map((path) => this.list(path).files));
  }

  private subdirectoriesOf(directory: RawPath, since: number): RawPath[] {
    return this.list(directory)
      .subdirectories.slice(0, MOST_DIRECTORIES)
      .map(({ path }) => path)
      .filter((path) => hasChangedSince(path, since));
  }
}

/**
 * Opens the file that was listed; `undefined` if it may not be read.
 * @throws {@link Disturbed}, `EMFILE`, `ENFILE`.
 */
export function openEntry(entry: Entry): OpenFile | undefined {
  try {
    const file = openRotated(entry.path);
    if (file.inode === inodeOf(entry.facts!)) return file;
    file.close();
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    if (codeOf(error) !== 'ENOENT') return undefined;
  }
  throw new Disturbed();
}

/** Runs `test` on the entry's file; `undefined` if that may not be read. */
export function examine<Result>(
  entry: Entry,
  test: (file: OpenFile) => Result,
): Result | undefined {
  const file = openEntry(entry);
  try {
    return file && test(file);
  } finally {
    file?.close();
  }
}
