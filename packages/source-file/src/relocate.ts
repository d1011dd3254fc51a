import fs from 'node:fs';
import { basename, dirname } from 'node:path';
import { childOf, type RawPath, toNative } from './raw-path.js';
import { type Identity, isSameFile, trySnapshot } from './snapshot.js';

/** When a directory is renamed, every watch below it asks the same question. */
let lastFound: RawPath = '';

function namesIn(directory: RawPath): RawPath[] {
  try {
    return fs.readdirSync(toNative(directory), 'latin1');
  } catch {
    return [];
  }
}

function search(parent: RawPath, wanted: Identity): RawPath | undefined {
  const isWanted = (path: RawPath): boolean => isSameFile(wanted, trySnapshot(path));
  if (isWanted(lastFound)) return lastFound;
  const found = namesIn(parent)
    .map((name) => childOf(parent, name))
    .find(isWanted);
  lastFound = found ?? lastFound;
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
