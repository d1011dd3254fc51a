import fs from 'node:fs';
import { dirname, join, parse, sep } from 'node:path';
import { childOf, type RawPath, toNative } from './raw-path.js';
import { isDirectory, isLink, type Snapshot, trySnapshot } from './snapshot.js';

/** A file, and a path to it that passes through no symbolic link. */
export interface Place {
  readonly path: RawPath;
  readonly file: Snapshot;
}

/** Linux's own limit. */
const MAX_LINKS = 40;

/** The names after the root, last first. A trailing separator asks for a directory, as `.` does. */
function namesOf(path: RawPath): RawPath[] {
  const rest = path.slice(parse(path).root.length);
  if (rest === '') return [];
  const names = rest.split(sep === '/' ? sep : /[\\/]/);
  return names.map((name) => name || '.').reverse();
}

function placeAt(path: RawPath): Place | undefined {
  const file = trySnapshot(path);
  return file && { path, file };
}

const isHidden = (path: RawPath): boolean =>
  process.permission?.has('fs.read', toNative(path).toString()) === false;

/** Node's permission model hides the directories above those it allows. Those are passed by name. */
function enter(directory: RawPath, names: RawPath[]): Place | undefined {
  let path = directory;
  while (names.length > 0 && isHidden(path)) path = join(path, names.pop()!);
  const file = trySnapshot(path, true);
  return file && { path, file };
}

function readLink(path: RawPath): RawPath | undefined {
  try {
    return fs.readlinkSync(toNative(path), 'latin1');
  } catch {
    return undefined;
  }
}

/**
 * Resolves an absolute path name by name, as the kernel does; `undefined` if it leads nowhere.
 * `visit` runs before each name is looked up, so a watch that it starts cannot miss a change.
 * The last name may prove to be a link, and then there is another last one.
 */
export function walk(
  path: RawPath,
  follow: boolean,
  visit: (directory: Place, name: RawPath, isLast: boolean) => void,
): Place | undefined {
  const names = namesOf(path);
  let here = enter(parse(path).root, names);
  let links = 0;
  for (let name = names.pop(); here && name !== undefined; name = names.pop()) {
    if (!isDirectory(here.file)) return undefined;
    if (name === '.') continue;
    if (name === '..') {
      here = enter(dirname(here.path), names);
      continue;
    }
    visit(
      here,
      name,
      names.every((rest) => rest === '.'),
    );
    const next = placeAt(childOf(here.path, name));
    if (!next || !isLink(next.file) || (!follow && names.length === 0)) {
      here = next;
      continue;
    }
    const target = readLink(next.path);
    if (target === undefined || ++links > MAX_LINKS) return undefined;
    names.push(...namesOf(target));
    const { root } = parse(target);
    if (root !== '') here = enter(root, names);
  }
  return here;
}
