import { dirname } from 'node:path';
import { isOverlay, KERNEL_TICK } from '../disk/file-system.js';
import { FILE_DELETE, FILE_RENAME_FROM, FILE_RENAME_TO, WRITTEN } from '../disk/flags.js';
import { mountException } from '../disk/mounts.js';
import { childOf, type RawPath } from '../disk/raw-path.js';
import {
  attributeChanges,
  changesBetween,
  isDirectory,
  isSameFile,
  type Snapshot,
  trySnapshot,
} from '../disk/snapshot.js';
import type { Place } from '../disk/walk.js';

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
type Letter = 'n' | 'c' | 'r';

const MOVED = /nr(rr)*(?!r)/;
const MOVED_TWICE = /^[^c]*nr/;
/** While the directory's watcher pauses, a rename leaves no `n`. */
const MOVED_UNNAMED = /^c?r(rr)*(c|$)/;
const UNLINKED_FIRST = /^c*(rr)?n(rr)?n/;
const DESTROYED = /crrn|ncrr/;
const MAX_LETTERS = 32;

/** The hints about one file since it was last refreshed, and what follows from them. */
export class HintHistory {
  /** Hints that its contents or attributes changed. */
  touches = 0;
  /** The watchers may no longer be the right ones. */
  unsettled = false;
  /** Hints that a name earlier on the path came or went. */
  reroutes = 0;
  /** Where the file may have been renamed to, in the same directory. */
  successor: RawPath | undefined = undefined;
  /** When to stop waiting for late hints. */
  deadline: number | undefined = undefined;
  private trail = '';

  /** Whether the file's name is known to have come or gone. */
  private get named(): boolean {
    return this.trail.includes('n');
  }

  /** Whether the name changed hands more than once, and so may be as it was. */
  get flickered(): boolean {
    return this.trail.indexOf('n') !== this.trail.lastIndexOf('n');
  }

  add(letter: Letter): void {
    if (letter === 'c') this.touches++;
    else this.unsettled = true;
    const repeat = letter === 'c' && this.trail.endsWith('c');
    if (!repeat && this.trail.length < MAX_LETTERS) this.trail += letter;
  }

  /** Whether the file that is there now is the one that was. */
  isStill({ path, file }: Place, now: Snapshot | undefined): now is Snapshot {
    if (now?.ino !== file.ino || now.dev !== file.dev) return false;
    // A new file can get the old one's inode number, and within a tick its birth time too.
    if (isSameFile(file, now)) return !DESTROYED.test(this.trail);
    return !this.named && this.reroutes === 0 && isOverlay(path);
  }

  /** The bits that were raised on a file that is still there, or may have been. */
  changes(known: Snapshot, now: Snapshot): number {
    return changesBetween(known, now) | (this.mayHideWrite(known, now) ? WRITTEN : 0);
  }

  /** Whether no hint that is still on its way could change {@link exception}. */
  isConclusive(lost: Place, replaced: boolean): boolean {
    if (this.reroutes > 0 || performance.now() >= (this.deadline ?? Infinity)) return true;
    return this.named && (replaced || this.trail.includes('rr') || this.moved(lost));
  }

  /** Why the file is no longer in its place, where there is now another one or nothing. */
  exception(lost: Place, replaced: boolean): number {
    const mounted = this.named || this.reroutes > 0 ? 0 : mountException(lost);
    if (mounted !== 0) return mounted;
    // A directory's `c` reads as an `r`, so only the count of `n` tells a rename onto it.
    if (replaced && isDirectory(lost.file) && /^nr*$/.test(this.trail)) return FILE_RENAME_TO;
    if (this.moved(lost)) return FILE_RENAME_FROM;
    return replaced && !this.unlinkedFirst() ? FILE_RENAME_TO : FILE_DELETE;
  }

  private mayHideWrite(known: Snapshot, now: Snapshot): boolean {
    if (known.blindFor > 0 && this.touches > 0) return true;
    // A tick of whole seconds is long enough to hide a write whose hint never came.
    if (known.blindFor > KERNEL_TICK && now.blindFor === 0) return true;
    // A reader may have come by while the path led elsewhere.
    if (this.reroutes > 1 || (this.flickered && !isDirectory(now))) return true;
    const explained = attributeChanges(known, now);
    // A write sets the stamps first and copies its data afterwards, so the known snapshot may have
    // fallen in between. The hint comes at the end.
    if (this.touches > explained && !isDirectory(now)) return true;
    // A new ctime and nothing else: unless a link was renamed, the mtime may have been put back.
    return explained === 0 && known.ctime !== now.ctime && !this.trail.includes('r');
  }

  /** Without the inode's own hints, two saves would look the same. */
  private unlinkedFirst(): boolean {
    return !this.trail.startsWith('n') && UNLINKED_FIRST.test(this.trail);
  }

  private moved({ path, file }: Place): boolean {
    if ((this.named ? MOVED : MOVED_UNNAMED).test(this.trail)) return true;
    // Removing a directory, unlike a file, leaves no `c`.
    if (!isDirectory(file) && MOVED_TWICE.test(this.trail)) return true;
    if (this.successor === undefined) return false;
    return isSameFile(file, trySnapshot(childOf(dirname(path), this.successor)));
  }
}
