import fs from 'node:fs';
import { basename, dirname } from 'node:path';
import { childOf, type RawPath, toNative } from './raw-path.js';
import { type Identity, isSameFile, trySnapshot } from './snapshot.js';

/** When a directory goes, every watch below it asks the same question at once. */
let last: { wanted: Identity; found: RawPath | undefined } | undefined;

function namesIn(directory: RawPath): RawPath[] {
  try {
    return fs.readdirSync(toNative(directory), 'latin1');
  } catch {
    return [];
  }
}

function search(parent: RawPath, wanted: Identity): RawPath | undefined {
  if (last && isSameFile(wanted, last.wanted)) return last.found;
  const found = namesIn(parent)
    .map((name) => childOf(parent, name))
    .find((path) => isSameFile(wanted, trySnapshot(path)));
  last = { wanted, found };
  queueMicrotask(() => (last = undefined));
  return found;
}

/**
 * Where a directory is now, if it or any above it was renamed within its own parent. Holding a
 * descriptor would find it anywhere, but would also keep its file system from being unmounted.
 * @param lineage The identities of the directory, its parent and so on, up to the root.
 */
export function relocate(path: RawPath, lineage: readonly Identity[]): RawPath | undefined {
  const [wanted, ...above] = lineage;
  if (isSameFile(wanted, trySnapshot(path))) return path;
  const parent = above.length > 0 ? relocate(dirname(path), above) : undefined;
  if (parent === undefined) return undefined;
  const sameName = childOf(parent, basename(path));
  return isSameFile(wanted, trySnapshot(sameName)) ? sameName : search(parent, wanted);
}
