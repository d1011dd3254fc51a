import fs from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import { lookupError } from './errors.js';
import { childOf, type RawPath } from './raw-path.js';
import { relocate } from './relocate.js';
import { type Identity, isSameFile, trySnapshot } from './snapshot.js';

// process.cwd() would mangle a name that is not UTF-8, and keeps its answer after a rename.
const workingDirectory = (): RawPath => fs.realpathSync.native('.', 'latin1');

/** A directory that was the working directory once. */
class Anchor {
  private static latest: Anchor | undefined;
  private path = '';
  /** The directory, its parent and so on, as far as they can be looked up. */
  private lineage: Identity[] = [];
  /** It was not found. Searching again would list a directory at each use. */
  private lost = false;

  /** @throws If the working directory has been removed. */
  static here(): Anchor {
    const path = workingDirectory();
    const { latest } = Anchor;
    if (latest?.path === path && latest.isAt(path)) return latest;
    return (Anchor.latest = new Anchor().moveTo(path));
  }

  /** Where it is now. If it is gone, where it was last, so that a new one there stands in. */
  locate(): RawPath {
    if (this.lineage.length === 0 || this.isAt(this.path)) return this.path;
    const found =
      this.findAsCurrent() ?? (this.lost ? undefined : relocate(this.path, this.lineage));
    this.lost = found === undefined;
    if (found !== undefined) this.moveTo(found);
    return this.path;
  }

  private isAt(path: RawPath): boolean {
    return this.lineage.length > 0 && isSameFile(this.lineage[0], trySnapshot(path));
  }

  private findAsCurrent(): RawPath | undefined {
    try {
      return this.isAt('.') ? workingDirectory() : undefined;
    } catch {
      return undefined;
    }
  }

  private moveTo(path: RawPath): this {
    const lineage: Identity[] = [];
    for (let at = path, file; (file = trySnapshot(at)); at = dirname(at)) {
      lineage.push(file);
      if (at === dirname(at)) break;
    }
    this.path = path;
    this.lineage = lineage;
    return this;
  }
}

/** A path that, if relative, stays with today's working directory through `chdir` and renames. */
export class AnchoredPath {
  private readonly anchor: Anchor | undefined;

  /** @throws `ENOENT` if the path is relative and the working directory has been removed. */
  constructor(
    syscall: string,
    private readonly given: RawPath,
  ) {
    try {
      // An empty path stays empty, and names nothing.
      this.anchor = given === '' || isAbsolute(given) ? undefined : Anchor.here();
    } catch (error) {
      throw lookupError(syscall, given, error);
    }
  }

  /** Costs a `stat` if the path is relative. */
  get absolute(): RawPath {
    return this.anchor ? childOf(this.anchor.locate(), this.given) : this.given;
  }
}
