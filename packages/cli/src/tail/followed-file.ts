import { type BigIntStats, statSync } from 'node:fs';
import { notice, reasonOf } from '../errors.js';
import { Generation, identify } from './generation.js';
import { directoryStamp, isOutOfDescriptors, openSuccessors } from './rotation.js';

/** How long a file that has lost the name is kept open after its last data. */
const GRACE = 5000;
const MOST_IN_GRACE = 8;
const MOST_REMEMBERED = 1024;

/** No file that changes from now on gets an earlier stamp, though stamps lag by a clock tick. */
const earliestStamp = (): bigint => BigInt(Date.now() - 20) * 1_000_000n;

/** A name, and the open files that have had it and may still have bytes to print. */
export class FollowedFile {
  /** Oldest first. */
  readonly generations: Generation[] = [];
  /** It ran out of descriptors, so later files wait on disk until earlier ones are closed. */
  isBehind = false;
  /** The one that the name led to at the last look. */
  private named: Generation | undefined = undefined;
  /** Closed generations, so that none is taken for a missed one and printed again. */
  private readonly finished = new Set<string>();
  /** Whatever is older than this has been looked for. */
  private searchedUpTo = earliestStamp();

  constructor(readonly path: string) {}

  /**
   * Whether something can happen that the name's follower would not report: a write to a file that
   * has lost the name, or a file that takes a vacant name and is rotated at once.
   */
  get needsPolling(): boolean {
    return !this.named || this.generations.length > 1;
  }

  /** The first look. */
  open(): void {
    try {
      this.generations.push((this.named = Generation.open(this.path)));
    } catch (error) {
      notice(`cannot open '${this.path}' for reading: ${reasonOf(error)}`);
    }
  }

  /** Opens whatever has taken the name. Never waits for the output, which may be far behind. */
  look(): void {
    const { path, named, generations } = this;
    let current: Generation | undefined;
    try {
      const stats = statSync(path, { bigint: true });
      this.named = generations.find((generation) => generation.is(stats));
      if (this.named) return;
      current = Generation.open(path);
    } catch (error) {
      if (isOutOfDescriptors(error)) this.isBehind = true;
      else if (named) notice(`'${path}' has become inaccessible: ${reasonOf(error)}`);
    }
    if (named) named.activeAt = performance.now();
    this.named = undefined;
    if (!named && !current && !this.isBehind && directoryStamp(path) < this.searchedUpTo) return;

    const { searchedUpTo: vacantSince, isKnown } = this;
    const history = { predecessor: generations.at(-1), vacantSince, isKnown };
    const searchedAt = earliestStamp();
    const { opened, complete } = openSuccessors(path, history, current);
    generations.push(...opened);
    this.isBehind = !complete;
    if (!complete) return;
    this.searchedUpTo = searchedAt;
    this.named = current;
    if (current)
      notice(`'${path}' has ${named ? 'been replaced' : 'appeared'};  following new file`);
  }

  /**
   * Closes the files that have been printed to their end, and that no writer is likely to hold.
   * Returns whether there were any.
   */
  prune(): boolean {
    const newest = this.generations.at(-1);
    const spent = this.generations.filter((generation, index) => {
      if (generation === this.named) return false;
      const { size, nlink } = generation.stat();
      if (size > generation.offset) return false;
      if (index < this.generations.length - MOST_IN_GRACE) return true;
      if (performance.now() - generation.activeAt < GRACE) return false;
      // A writer stays with a renamed file until it is told to reopen, however long that takes.
      return nlink === 0n || (newest!.offset > 0 && generation !== newest);
    });
    for (const generation of spent) this.retire(generation);
    return spent.length > 0;
  }

  private retire(generation: Generation): void {
    this.generations.splice(this.generations.indexOf(generation), 1);
    this.finished.add(identify(generation.opened));
    if (this.finished.size > MOST_REMEMBERED) this.finished.delete([...this.finished][0]);
    generation.close();
  }

  private readonly isKnown = (stats: BigIntStats): boolean =>
    this.finished.has(identify(stats)) || this.generations.some((open) => open.is(stats));
}
