import { lstatSync } from 'node:fs';
import { sep } from 'node:path';
import type { Port, SourceEvent } from '@ports/core';
import { FILE_RENAME_TO } from '@ports/source-file';
import {
  followTree,
  type TreeChange,
  type TreeEntryKind,
  type TreeFollower,
} from '@ports/source-file/tree';
import { toPath } from '../arguments.js';
import { codeOf, messageOf, notice } from '../errors.js';
import { type FileHandler, fileReports, tryStat } from './file-report.js';
import { FollowedPath } from './followed-path.js';
import { ignoring } from './ignore.js';

export interface PathOptions {
  recursive?: boolean;
  ignore?: string[];
  settle?: number;
}

/** The lines for what is in a path, whenever that is a directory. */
export class Entries {
  private tree: TreeFollower | undefined = undefined;
  /** Without `-r`, links and directories: a tree says nothing of what is behind or in them. */
  private readonly followed = new Map<string, FollowedPath>();
  private readonly complaints = new Set<string | undefined>();
  /** An entry has come or gone since the directory's own last event. */
  private hasMoved = false;
  private lastAskedIn: readonly SourceEvent[] | undefined = undefined;

  constructor(
    private readonly port: Port,
    private readonly directory: string,
    private readonly options: PathOptions,
  ) {}

  /** Harmless to repeat. With `isNew`, what is in the directory is reported as created. */
  async start(isNew: boolean): Promise<void> {
    if (this.tree || !tryStat(this.directory)?.isDirectory()) return;
    const { recursive, ignore = [], settle } = this.options;
    const isIgnored = ignoring(ignore, this.directory);
    let isFirstReading = !isNew;
    try {
      this.tree = followTree(this.port, toPath(this.directory), {
        depth: recursive ? Infinity : 1,
        initial: isNew,
        settle,
        ignore: (name, kind) => {
          if (isIgnored(name, kind)) return true;
          if (isFirstReading) this.follow(name, kind);
          return false;
        },
        onError: (error) => notice(error.message),
        user: this.onChange,
      });
    } catch (error) {
      return this.complain(codeOf(error), messageOf(error));
    }
    await this.tree.ready;
    isFirstReading = false;
  }

  /** Whether the entries' lines, now or at another time, account for a change of the directory. */
  explain(batch: readonly SourceEvent[]): boolean {
    const { tree, hasMoved } = this;
    this.hasMoved = false;
    this.lastAskedIn = batch;
    const { recursive, ignore, settle } = this.options;
    // These ask for less than a line for each file that came and went.
    if (!tree || recursive || ignore || settle) return tree !== undefined;
    return hasMoved || tree.pending > 0 || batch.some(({ user }) => user === this.onChange);
  }

  private readonly onChange: FileHandler = ({ object, events }, batch) => {
    const { path: name, change, kind } = object as TreeChange;
    const isMove = change !== 'changed' || (events & FILE_RENAME_TO) !== 0;
    this.hasMoved ||= isMove && batch !== this.lastAskedIn;
    if (change === 'changed' && this.followed.get(name)?.exists) return [];
    if (change === 'created') this.follow(name, kind);
    if (change === 'removed') {
      this.followed.get(name)?.close();
      this.followed.delete(name);
    }
    return fileReports(this.directory, events, change, name);
  };

  private follow(name: string, kind: TreeEntryKind): void {
    const { port, options } = this;
    if (options.recursive || (kind !== 'link' && kind !== 'directory')) return;
    if (this.followed.has(name)) return;
    const shortfall = `cannot see into every link and subdirectory of '${this.directory}'`;
    const { reserved, pending, maxEvents } = port.stats();
    if (reserved - pending >= maxEvents / 4)
      return this.complain('EAGAIN', `${shortfall}: there are too many`);
    const path = this.directory + sep + name;
    const isStillThere = (): boolean =>
      tryStat(path, lstatSync)?.[kind === 'link' ? 'isSymbolicLink' : 'isDirectory']() ?? false;
    try {
      const followed = new FollowedPath(port, path, options.settle ?? 0, (_, events) =>
        isStillThere() ? fileReports(this.directory, events, 'changed', name) : [],
      );
      this.followed.set(name, followed);
    } catch (error) {
      // Any other is for a link that loops or leads to a forbidden place, which has nothing behind it.
      const code = codeOf(error);
      if (code === 'ENOSPC' || code === 'EMFILE')
        this.complain(code, `${shortfall}: ${messageOf(error)}`);
    }
  }

  private complain(code: string | undefined, message: string): void {
    if (!this.complaints.has(code)) notice(message);
    this.complaints.add(code);
  }
}
