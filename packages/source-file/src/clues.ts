import { dirname } from 'node:path';
import { FILE_DELETE, FILE_RENAME_FROM, FILE_RENAME_TO } from './flags.js';
import { mountException } from './mounts.js';
import { childOf, type RawPath } from './raw-path.js';
import { isDirectory, isSameFile, trySnapshot } from './snapshot.js';
import type { Place } from './walk.js';

/**
 * `fs.watch` reduces inotify's events to `change` and `rename`, but keeps their order, and the
 * order says what became of a file. Each letter is one hint:
 *
 * - `n`: the file's name came or went in its directory;
 * - `c`: the inode was written, or its attributes or link count changed;
 * - `r`: the inode was renamed; or, twice in a row, it ceased to exist.
 *
 * A rename leaves `nr`, an unlink `crrn`, and a rename onto the name `ncrr`. The `rr` comes late or
 * never if the file is open or has another link.
 */
export type Letter = 'n' | 'c' | 'r';

const MOVED = /nr(rr)*(?!r)/;
const MOVED_TWICE = /^[^c]*nr/;
const UNLINKED_FIRST = /^c*(rr)?n(rr)?n/;
const MAX_LETTERS = 32;

/** The hints about one file since it was last looked at. */
export class Clues {
  /** The file's contents or attributes may have changed. */
  touched = false;
  /** The watchers may no longer be the right ones. */
  unsettled = false;
  /** A name earlier on the path came or went. */
  rerouted = false;
  /** Where the file may have been renamed to, in the same directory. */
  successor: RawPath | undefined = undefined;
  /** Late hints have had their time. */
  complete = false;
  private trail = '';

  /** The inode was renamed and not written. */
  get relinked(): boolean {
    return this.trail.includes('r') && !this.touched;
  }

  /** Whether the file's name is known to have come or gone. */
  get named(): boolean {
    return this.trail.includes('n');
  }

  add(letter: Letter): void {
    const repeat = letter === 'c' && this.trail.endsWith('c');
    if (!repeat && this.trail.length < MAX_LETTERS) this.trail += letter;
    if (letter !== 'c') this.unsettled = true;
  }

  /** Whether no hint that is still on its way could change {@link exception}. */
  isConclusive(lost: Place, replaced: boolean): boolean {
    if (this.complete || this.rerouted) return true;
    return this.named && (replaced || this.trail.includes('rr') || this.moved(lost));
  }

  /** Why the file is no longer in its place, where there is now another one or nothing. */
  exception(lost: Place, replaced: boolean): number {
    const mounted = this.named || this.rerouted ? 0 : mountException(lost);
    if (mounted !== 0) return mounted;
    if (this.moved(lost)) return FILE_RENAME_FROM;
    return replaced && !this.unlinkedFirst() ? FILE_RENAME_TO : FILE_DELETE;
  }

  /** Without the inode's own hints, two saves would look the same. */
  private unlinkedFirst(): boolean {
    return !this.trail.startsWith('n') && UNLINKED_FIRST.test(this.trail);
  }

  private moved({ path, file }: Place): boolean {
    if (MOVED.test(this.trail)) return true;
    // Removing a directory, unlike a file, leaves no `c`.
    if (!isDirectory(file) && MOVED_TWICE.test(this.trail)) return true;
    if (this.successor === undefined) return false;
    return isSameFile(file, trySnapshot(childOf(dirname(path), this.successor)));
  }
}
