import { type Cause, causeOf, type Model } from './models.js';

/** A file or directory. */
export interface Entry {
  name: string;
  /** As the user spelled it, for reports. */
  path: string;
  /** The names from the top of the tree down, joined by slashes. */
  relative: string;
  isDirectory: boolean;
}

/** Entries that would have one path. */
export interface Group<E extends Entry> {
  entries: E[];
  cause: Cause;
  effect: 'merge' | 'overwrite';
}

/** The name that the top of the absolute paths has in a list, and no file can have. */
export const ROOT = '/';

export const relativeTo = (directory: Entry, name: string): string =>
  directory.relative === '' ? name : `${directory.relative}/${name}`;

/** The collisions below `top`: a directory's own in the order of their names, then those deeper. */
export function* walk<E extends Entry>(
  top: E,
  list: (directory: E) => E[],
  model: Model,
): Generator<Group<E>> {
  const pending: E[][] = [[top]];
  for (let merged; (merged = pending.pop());) {
    const groups = groupsOf(merged.flatMap(list), model);
    for (const entries of groups) {
      const merges = entries.every(({ isDirectory }) => isDirectory);
      // Directories of one name merge only because their parents do, which has been reported.
      if (entries.length === 1 || (merges && haveOneName(entries))) continue;
      const paths = entries.map(({ relative }) => relative);
      yield { entries, cause: causeOf(paths, model), effect: merges ? 'merge' : 'overwrite' };
    }
    for (const entries of groups.reverse()) {
      const directories = entries.filter(({ isDirectory }) => isDirectory);
      if (directories.length > 0) pending.push(directories);
    }
  }
}

export const haveOneName = (entries: readonly Entry[]): boolean =>
  entries.every(({ name }) => name === entries[0].name);

function groupsOf<E extends Entry>(entries: E[], model: Model): E[][] {
  const groups = new Map<string, E[]>();
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0))) {
    const key = entry.name === '..' ? entry.name : model.key(entry.name);
    const group = groups.get(key);
    if (group) group.push(entry);
    else groups.set(key, [entry]);
  }
  return [...groups.values()];
}
