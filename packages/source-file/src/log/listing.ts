import fs from 'node:fs';
import { basename } from 'node:path';
import { childOf, type RawPath, toNative } from '../disk/raw-path.js';
import { trySnapshot } from '../disk/snapshot.js';
import { isOutOfDescriptors } from './errors.js';
import { type Facts, factsOf, tryLstat } from './facts.js';
import { additionTo, isCompressedName, isSidecar, stemOf, uncompressed } from './naming.js';

/** A name in a directory. */
export class Entry {
  private known: Facts | null | undefined = undefined;

  constructor(
    readonly listing: Listing,
    readonly name: RawPath,
  ) {}

  get path(): RawPath {
    return childOf(this.listing.directory, this.name);
  }

  /** It is being compressed, or its original was kept. */
  get hasPlainTwin(): boolean {
    return isCompressedName(this.name) && this.listing.entries.has(uncompressed(this.name));
  }

  /** `null` unless it is a regular file. Costs a `stat` the first time. */
  get facts(): Facts | null {
    if (this.known !== undefined) return this.known;
    const stats = tryLstat(this.path);
    return (this.known = stats?.isFile() ? factsOf(stats) : null);
  }
}

/** Many names in one directory are often rotated together, and then share a listing. */
const recent = new Map<RawPath, Listing>();

/** What a directory held at one time. One that cannot be read is empty. */
export class Listing {
  readonly entries = new Map<RawPath, Entry>();
  readonly files: Entry[] = [];
  readonly subdirectories: Entry[] = [];
  private readonly stamp: bigint | undefined;
  /** Whether any change after it was made is sure to show. */
  private readonly isVerifiable: boolean;
  /** The files' names, each followed by a slash. */
  private joinedNames: string | undefined = undefined;

  private constructor(readonly directory: RawPath) {
    const before = trySnapshot(directory, true);
    this.stamp = before?.ctime;
    this.isVerifiable = !before?.blindFor;
    try {
      const options = { encoding: 'latin1', withFileTypes: true } as const;
      for (const found of fs.readdirSync(toNative(directory), options)) {
        const entry = new Entry(this, found.name);
        this.entries.set(found.name, entry);
        (found.isDirectory() ? this.subdirectories : this.files).push(entry);
      }
    } catch (error) {
      if (isOutOfDescriptors(error)) throw error;
    }
  }

  /** @throws `EMFILE`, `ENFILE`. */
  static of(directory: RawPath): Listing {
    const earlier = recent.get(directory);
    if (earlier?.isVerifiable && earlier.isCurrent) return earlier;
    if (recent.size === 0) queueMicrotask(() => recent.clear());
    const listing = new Listing(directory);
    recent.set(directory, listing);
    return listing;
  }

  /** One search of all names at once: thousands of logs in one directory may each ask. */
  filesContaining(text: string): Entry[] {
    const names = (this.joinedNames ??= this.files.map(({ name }) => `${name}/`).join(''));
    const found: Entry[] = [];
    for (let end = -1, at; ++end < names.length && (at = names.indexOf(text, end)) >= 0;) {
      end = names.indexOf('/', at);
      found.push(this.entries.get(names.slice(names.lastIndexOf('/', at) + 1, end))!);
    }
    return found;
  }

  /** Whether the names that were made from `base` are as they were. Others may come and go. */
  holdsFor(base: RawPath): boolean {
    if (this.isCurrent) return true;
    const describe = (listing: Listing): string =>
      listing
        .filesContaining(stemOf(base))
        .filter(({ name }) => additionTo(base, name) && !isSidecar(base, name))
        .map(({ name, facts }) => `${name}/${facts?.ino}`)
        .join('/');
    return describe(this) === describe(Listing.of(this.directory));
  }

  private get isCurrent(): boolean {
    return trySnapshot(this.directory, true)?.ctime === this.stamp;
  }
}

/** Files were renamed during a search, which therefore has to begin again. */
export class Disturbed extends Error {}

const MOST_TRIES = 32;

/**
 * Runs a scan for the rotated files of `place`. One that is renamed under it could be missed.
 * @param isFinal Whether a result holds whatever else was missed.
 * @throws {@link Disturbed}, `EMFILE`, `ENFILE`.
 */
export function whileStill<Result>(
  place: RawPath,
  scan: (list: (directory: RawPath) => Listing) => Result,
  isFinal: (result: Result) => boolean = () => false,
): Result {
  const used = new Map<RawPath, Listing>();
  const result = scan((directory) => {
    if (!used.has(directory)) used.set(directory, Listing.of(directory));
    return used.get(directory)!;
  });
  const base = basename(place);
  if (isFinal(result) || [...used.values()].every((each) => each.holdsFor(base))) return result;
  throw new Disturbed();
}

/** Repeats a search that was disturbed. Returns `false` if that goes on, or descriptors run out. */
export function persevere(search: () => void): boolean {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    try {
      search();
      return true;
    } catch (error) {
      if (isOutOfDescriptors(error)) break;
      if (!(error instanceof Disturbed)) throw error;
    }
  }
  return false;
}
