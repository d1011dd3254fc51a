import { type Entry, relativeTo, ROOT } from './walk.js';

export interface ListedEntry extends Entry {
  /** Whether the first path that named it was given as bytes. */
  fromBytes: boolean;
  children?: Map<string, ListedEntry>;
}

/** The tree that a list of paths implies. A path listed twice, in any spelling, is one entry. */
export class PathTree {
  readonly top: ListedEntry = {
    name: '',
    path: '',
    relative: '',
    isDirectory: true,
    fromBytes: false,
  };

  add(path: string, fromBytes = false): void {
    let entry = this.top;
    for (let start = 0, end; start < path.length; start = end + 1) {
      end = path.indexOf('/', start);
      if (end < 0) end = path.length;
      const name = end === 0 ? ROOT : path.slice(start, end);
      if (name === '' || name === '.') continue;

      const siblings = (entry.children ??= new Map<string, ListedEntry>());
      let child = siblings.get(name);
      if (!child) {
        const relative = name === ROOT ? '' : relativeTo(entry, name);
        child = { name, path: path.slice(0, end), relative, isDirectory: false, fromBytes };
        siblings.set(name, child);
      }
      child.isDirectory ||= end < path.length;
      entry = child;
    }
  }
}

export const childrenOf = ({ children }: ListedEntry): ListedEntry[] => [
  ...(children?.values() ?? []),
];
