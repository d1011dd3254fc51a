import { posix, sep } from 'node:path';
import type { TreeEntryKind } from '@ports/source-file/tree';
import { InvalidArgumentError } from 'commander';
import picomatch from 'picomatch';

export type Ignore = (path: string, kind: TreeEntryKind) => boolean;

/** A name may begin with a dot, and may hold a line break. */
const MATCHING = { dot: true, flags: 's' };

const withSlashes = (path: string): string => (sep === '/' ? path : path.replaceAll(sep, '/'));

export function parseGlob(text: string): string {
  if (/^[./]*$/.test(text)) throw new InvalidArgumentError("Give a pattern, such as '*.tmp'.");
  if (/^!(?!\()/.test(text)) {
    throw new InvalidArgumentError("A pattern cannot be negated; write \\! for a name with a '!'.");
  }
  return text;
}

function toIgnore(glob: string, directory: string): Ignore {
  const pattern = glob.replace(/\/+$/, '');
  const isForDirectories = pattern !== glob;
  // With `src` watched, `src/gen` is what the lines show and what a shell completes.
  const prefix = posix.join(withSlashes(directory), '/');
  const relative = pattern.replace(/^\.\//, '');
  const matches = picomatch(
    pattern.includes('/')
      ? [
          relative.replace(/^\/+/, ''),
          ...(relative.startsWith(prefix) ? [relative.slice(prefix.length)] : []),
        ]
      : `**/${pattern}`,
    MATCHING,
  );
  return (path, kind) => (!isForDirectories || kind === 'directory') && matches(withSlashes(path));
}

/** Reads the globs much as a `.gitignore` in the directory would be read. */
export function ignoring(globs: readonly string[], directory: string): Ignore {
  const tests = globs.map((glob) => toIgnore(glob, directory));
  return (path, kind) => tests.some((test) => test(path, kind));
}
