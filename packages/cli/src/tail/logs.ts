import { type BigIntStats, existsSync, readSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import type { Port, PortError } from '@ports/core';
import {
  type Checkpoint,
  followLog,
  type LogFollower,
  type LogNotice,
  type LogOptions,
  type LogStart,
} from '@ports/source-file/log';
import { toPath } from '../arguments.js';
import { codeOf, messageOf, notice, reasonOf } from '../errors.js';
import { isOutputFile } from '../output.js';
import type { Glob } from './glob.js';
import { MAX_LINE, type TailOptions } from './options.js';
import { findStart } from './start.js';
import type { StateFile } from './state-file.js';

/** The state file's key for the files that were named. No directory's path is like it. */
const NAMED = 'files';

export const refuseOutput = (name: string): void => notice(`${name}: input file is output file`);

/** The command's followers: one for the files that were named, and one for each directory of a glob. */
export class Logs {
  /** The paths that have had a file that could be read. */
  readonly opened = new Set<string>();
  /** Those whose file was there at the start, and is printed from its extent. */
  readonly present = new Set<string>();
  private readonly followers = new Map<string, LogFollower>();
  /** What the header shows, where that is not the path. */
  private readonly names = new Map<string, string>();
  private readonly refused = new Set<string>();

  constructor(
    private readonly port: Port,
    private readonly globs: readonly Glob[],
    private readonly options: TailOptions,
    private readonly state: StateFile | undefined,
  ) {}

  get checkpoints(): Record<string, Checkpoint> {
    // A directory of the last run may not have been found yet.
    const earlier = [...(this.state?.loaded ?? [])].filter(
      ([key]) => key === NAMED || existsSync(toPath(key)),
    );
    const current = Array.from(this.followers, ([key, log]) => [key, log.checkpoint()] as const);
    return Object.fromEntries([...earlier, ...current]);
  }

  nameOf(path: string): string {
    return this.names.get(path) ?? (path.startsWith(`.${sep}`) ? path.slice(2) : path);
  }

  /** Returns the path that each name's events have. */
  followNamed(names: readonly string[]): string[] {
    const paths = names.map((name) => {
      // A name that is repeated is printed again, so it needs a spelling of its own.
      let path = name;
      while (this.names.has(path)) path = path.replace(/[^/\\]*$/, './$&');
      this.names.set(path, name);
      return path;
    });
    if (paths.length > 0) this.follow(NAMED, paths.map(toPath), false);
    return paths;
  }

  /** @param isNew It has appeared since the start, so its files are printed whole. */
  followDirectory(directory: string, isNew: boolean): void {
    const key = resolve(directory);
    if (this.followers.has(key)) return;
    const matchers = this.globs.map((glob) => glob.matcherFor(relative(resolve(glob.base), key)));
    const match = (name: string): boolean => matchers.some((matches) => matches(name));
    try {
      this.follow(key, toPath(directory), isNew, match);
    } catch (error) {
      notice(
        `cannot follow the files in '${directory}': ${reasonOf((error as Error).cause ?? error)}`,
      );
    }
  }

  /** Lets go of a directory that was removed, once its files have been printed. */
  async forgetDirectory(directory: string): Promise<void> {
    const key = resolve(directory);
    const log = this.followers.get(key);
    await log?.caughtUp();
    if (this.followers.get(key) !== log || existsSync(toPath(directory))) return;
    log?.close();
    this.followers.delete(key);
  }

  async caughtUp(): Promise<void> {
    await Promise.all(Array.from(this.followers.values(), (log) => log.caughtUp()));
  }

  isRefused(path: string): boolean {
    return this.refused.has(path);
  }

  private follow(
    key: string,
    path: Parameters<typeof followLog>[1],
    isNew: boolean,
    match?: LogOptions['match'],
  ): void {
    const { wholeLines: lines, delimiter } = this.options;
    const loaded = this.state?.loaded;
    const from = loaded?.get(key) ?? (loaded || isNew ? 'start' : this.startOf);
    const log = followLog(this.port, path, {
      match,
      from,
      lines,
      delimiter,
      maxLine: MAX_LINE,
      ignore: (path, stats) => this.isOwn(path, stats),
      onNotice: (event) => this.tell(event),
      onError: (error, path) => this.complain(error, this.nameOf(path)),
    });
    this.followers.set(key, log);
  }

  private readonly startOf = ({ path, fd, size }: LogStart): number => {
    this.present.add(path);
    const read = (position: number, length: number): Buffer => {
      const buffer = Buffer.allocUnsafe(length);
      return buffer.subarray(0, readSync(fd, buffer, 0, length, position));
    };
    return findStart(read, size, this.options.extent, this.options.delimiter);
  };

  private isOwn(path: string, stats: BigIntStats): boolean {
    // Notices cannot feed themselves, so the file that gets them is followed if it is asked for.
    const isNamed = this.names.has(path);
    const isOwn = isOutputFile(stats, isNamed ? [1] : [1, 2]) || this.state?.is(stats) === true;
    if (!isOwn && isNamed) this.opened.add(path);
    if (!isOwn || !isNamed || this.refused.has(path)) return isOwn;
    this.refused.add(path);
    refuseOutput(this.nameOf(path));
    return true;
  }

  private tell({ kind, path, error }: LogNotice): void {
    const name = this.nameOf(path);
    const reason = error && reasonOf(error.cause ?? error);
    const hadFile = this.opened.has(path) || !this.names.has(path);
    const messages = {
      missing: hadFile
        ? `'${name}' has become inaccessible: ${reason}`
        : `cannot open '${name}' for reading: ${reason}`,
      appeared: `'${name}' has appeared;  following new file`,
      replaced: `'${name}' has been replaced;  following new file`,
      truncated: `${name}: file truncated`,
      polled: `polling '${name}': ${reason}`,
    };
    notice(messages[kind]);
  }

  private complain(error: PortError, name: string): void {
    if (codeOf(error) === 'ENODATA') notice(messageOf(error).replace(/^(\w+: )+/, ''));
    else notice(`cannot open '${name}' for reading: ${reasonOf(error.cause)}`);
  }
}
