import type { RawPath } from '../disk/raw-path.js';
import type { Mark } from './mark.js';

/** Some are kept however old: compression that is put off by a rotation makes them look new. */
const ALWAYS_KEPT = 3;

/** What is known of the files that have had a name, besides those that are being read. */
export class Past {
  /** Where rotation last put a file. */
  rotatedTo: RawPath | undefined = undefined;
  /** Files that are not to be read, or not again. Oldest first. */
  done: Mark[] = [];

  constructor(
    /** Every file that began before this time has been looked for. */
    public since: number,
  ) {}

  get examples(): RawPath[] {
    return this.rotatedTo === undefined ? [] : [this.rotatedTo];
  }

  /** Forgets the files that their age alone will now rule out. */
  advance(since: number): void {
    this.since = since;
    if (this.done.length <= ALWAYS_KEPT) return;
    const kept = this.done.filter(({ isCopy }) => !isCopy).slice(-ALWAYS_KEPT);
    this.done = this.done.filter((mark) => mark.modified >= since || kept.includes(mark));
  }
}
