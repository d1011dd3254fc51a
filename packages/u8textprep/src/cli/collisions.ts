import { readdirSync } from 'node:fs';
import { sep } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Model } from '../names/models.js';
import { decodeName, encodeName } from '../names/name-text.js';
import { childrenOf, PathTree } from '../names/path-tree.js';
import { type Entry, relativeTo, ROOT, walk } from '../names/walk.js';
import { asJson, asText } from './collision-report.js';
import { nameOf, piecesOf, STANDARD_INPUT } from './input.js';
import { parsePathList } from './path-list.js';
import { complain, drained, reasonOf, record, Status } from './report.js';

export interface Search {
  /** A directory, or `-` for a list of paths. */
  source: string;
  model: Model;
  exclusions: ((entry: Entry) => boolean)[];
  keepInvalid: boolean;
  json: boolean;
}

const LONE_SURROGATE = /\p{Cs}/u;

/** Reports the collisions in a tree, following no symbolic link below its top, or in a list. */
export async function collisions(search: Search): Promise<void> {
  if (search.source !== STANDARD_INPUT) {
    const top = { name: '', path: search.source, relative: '', isDirectory: true };
    return report(top, readDirectory, search);
  }
  const tree = new PathTree();
  try {
    const paths = parsePathList(await buffer(piecesOf(STANDARD_INPUT)));
    if (paths.length === 0) complain(`${nameOf(STANDARD_INPUT)}: warning: the list is empty`);
    for (const path of paths) tree.add(path);
  } catch (error) {
    return complain(`${nameOf(STANDARD_INPUT)}: ${reasonOf(error)}`, Status.Trouble);
  }
  return report(tree.top, childrenOf, search);
}

function readDirectory(directory: Entry): Entry[] {
  const prefix = directory.path.endsWith(sep) ? directory.path : directory.path + sep;
  try {
    const path = Buffer.from(encodeName(directory.path));
    return readdirSync(path, { encoding: 'buffer', withFileTypes: true }).map((found) => {
      const name = decodeName(found.name);
      const relative = relativeTo(directory, name);
      return { name, path: prefix + name, relative, isDirectory: found.isDirectory() };
    });
  } catch (error) {
    complain(`${directory.path}: ${reasonOf(error)}`, Status.Trouble);
    return [];
  }
}

async function report<E extends Entry>(
  top: E,
  list: (directory: E) => E[],
  { model, exclusions, keepInvalid, json }: Search,
): Promise<void> {
  const admit = (entry: E): boolean => {
    if (entry.name !== ROOT && exclusions.some((matches) => matches(entry))) return false;
    if (LONE_SURROGATE.test(entry.name)) {
      complain(`${entry.path}: the name is not UTF-8`, keepInvalid ? Status.Fine : Status.Found);
    }
    return true;
  };

  let count = 0;
  for (const group of walk(top, (directory) => list(directory).filter(admit), model)) {
    record(Status.Found);
    process.stdout.write(json ? (count++ === 0 ? '[' : ',') + asJson(group) : asText(group));
    await drained();
  }
  if (json) process.stdout.write(count === 0 ? '[]\n' : ']\n');
}
