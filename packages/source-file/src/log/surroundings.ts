import { basename, dirname } from 'node:path';
import { codeOf } from '../disk/errors.js';
import type { RawPath } from '../disk/raw-path.js';
import { isOutOfDescriptors } from './errors.js';
import { hasChangedSince, inodeOf } from './facts.js';
import { openRotated } from './gzip-file.js';
import { Disturbed, type Entry, type Listing } from './listing.js';
import { additionTo, isUsualRotation, Series, stemOf } from './naming.js';
import type { OpenFile } from './open-file.js';

const MOST_DIRECTORIES = 128;

/** Where a log's rotated files may be, and which names there look like theirs. */
export class Surroundings {
  readonly base: RawPath;
  private readonly stem: RawPath;
  private readonly series: Series[];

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
    this.series = examples.map((path) => new Series(this.base, basename(path)));
  }

  /** All the entries beside the log and beside the examples, less the log's own. */
  get near(): Entry[] {
    // Not flatMap, which is many times slower on a large directory.
    const entries = ([] as Entry[]).concat(...this.homes.map((path) => this.list(path).files));
    const index = entries.indexOf(this.own!);
    if (index >= 0) entries.splice(index, 1);
    return entries;
  }

  /** The related ones among those. */
  get related(): Entry[] {
    const { own } = this;
    return this.relatedIn(this.homes).filter((entry) => entry !== own);
  }

  /** The related entries of subdirectories that changed since then, and have no such log of their own. */
  below(since: number): Entry[] {
    const archives = this.subdirectoriesOf(dirname(this.place), since);
    return this.relatedIn(archives.filter((path) => !this.list(path).entries.has(this.base)));
  }

  /** The related entries of all directories one step away that changed since then. */
  around(since: number): Entry[] {
    const directory = dirname(this.place);
    const steps = [directory, dirname(directory)];
    return this.relatedIn(steps.flatMap((path) => this.subdirectoriesOf(path, since)));
  }

  /** Named like an example, or as rotated files usually are. */
  readonly isRotated = ({ name }: Entry): boolean =>
    this.series.some((series) => series.includes(name)) ||
    (name.includes(this.stem) && isUsualRotation(this.base, name));

  /** Also any other name that was made from the log's. */
  readonly isRelated = (entry: Entry): boolean =>
    this.isRotated(entry) ||
    (entry.name.includes(this.stem) && additionTo(this.base, entry.name) !== undefined);

  private get own(): Entry | undefined {
    return this.list(dirname(this.place)).entries.get(this.base);
  }

  private get homes(): RawPath[] {
    return [...new Set([this.place, ...this.examples].map((path) => dirname(path)))];
  }

  private relatedIn(directories: readonly RawPath[]): Entry[] {
    const { stem } = this;
    const others = this.series.map(({ common }) => common).filter((text) => !text.includes(stem));
    const candidates = directories.flatMap((path) =>
      [stem, ...others].flatMap((text) => this.list(path).filesContaining(text)),
    );
    return [...new Set(candidates)].filter(this.isRelated);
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
