import { basename } from 'node:path';
import type { Port, PortError, SourceHost } from '@ports/core';
import { WRITTEN } from '../disk/flags.js';
import type { RawPath } from '../disk/raw-path.js';
import { type FileFollower, listenToPath } from '../file/follower.js';
import { pairUp, type Saved } from './checkpoint.js';
import type { CursorsByInode } from './cursor.js';
import { earliestStamp, tryLstat } from './facts.js';
import { LogName, type NameOwner } from './log-name.js';
import { LogPath } from './log-path.js';
import { MatchingNames } from './matching-names.js';
import { basesOf, isCompressedName, isRotationOf, uncompressed } from './naming.js';
import type { LogNotice } from './notice.js';
import type { OpenFile } from './open-file.js';
import type { LogStart, Settings } from './options.js';
import { nextSpent } from './reading.js';
import { Turns } from './turns.js';

/** For what no hint tells. */
const POLL_EVERY = 200;

/** The names of one follower. No file is read under two of them. */
export class LogSet implements NameOwner {
  readonly peers: CursorsByInode = new Map();
  /** By the path as it was given, or as it was found. */
  readonly names = new Map<RawPath, LogName>();
  private isStopped = false;
  private readonly listeners = new Map<LogName, FileFollower>();
  private readonly polled = new Set<LogName>();
  private readonly turns: Turns;
  private directory: MatchingNames | undefined = undefined;
  /** The files that are there at the start are nobody's missed files or copies. */
  private isBeginning = false;
  private pollTimer: NodeJS.Timeout | undefined = undefined;
  /** Every name that appeared before this time has been seen. */
  private since = earliestStamp();

  /** @throws `EAGAIN`. */
  constructor(
    private readonly port: Port,
    private readonly host: SourceHost,
    readonly settings: Settings,
  ) {
    this.turns = new Turns(host, settings.user, (name) => this.tidy(name));
  }

  get saved(): Saved {
    return { since: this.since, names: Array.from(this.names.values(), (name) => name.saved) };
  }

  /**
   * @param isStrict Throw for a name that cannot be followed, in place of going on without it.
   * @throws What the `from`, `match` and `ignore` functions do, and the errors of the lookups.
   */
  start(paths: readonly RawPath[], isStrict: boolean): void {
    const { from, match } = this.settings;
    const onNames = (): void => this.guard(() => this.discover(false));
    this.directory = match && new MatchingNames(this.port, paths[0], match, onNames);
    if (typeof from === 'function') this.begin(from, match ? this.newPaths(true) : paths, isStrict);
    else this.resume(from, paths, isStrict);
    this.turns.advance();
  }

  /** Calls back when all that has been written by now has been taken, or nothing more will be. */
  afterCatchingUp(callback: () => void): void {
    this.guard(() => {
      for (const name of this.names.values()) this.look(name, true);
      if (this.directory) this.discover(true);
      this.turns.extend();
    });
    this.turns.add(callback);
    this.turns.advance();
  }

  /** Falls silent and closes its files. The positions stay, for a checkpoint. */
  stop(): void {
    this.isStopped = true;
    this.turns.stop();
    clearTimeout(this.pollTimer);
    this.directory?.close();
    for (const listener of this.listeners.values()) listener.close();
    for (const name of this.names.values()) name.close();
  }

  close(): void {
    this.stop();
    this.turns.close();
  }

  notify(notice: LogNotice): void {
    const { onNotice } = this.settings;
    if (onNotice) this.callLater(() => onNotice(notice));
  }

  fail(error: PortError, { label }: LogName): void {
    const { onError } = this.settings;
    if (onError) this.callLater(() => onError(error, label));
    else this.host.report(error);
  }

  lookAtBases(name: LogName): void {
    for (const base of this.basesOf(name)) this.look(base, true);
  }

  isArchive(name: LogName): boolean {
    const entry = basename(name.given);
    if (this.directory && isCompressedName(entry)) return true;
    return this.basesOf(name).some((base) =>
      isRotationOf(basename(base.given), entry, base.past.rotatedTo),
    );
  }

  isCopyOfOther(name: LogName, file: OpenFile): boolean {
    if (!this.directory) return false;
    if (file.isCompressed) {
      if (tryLstat(uncompressed(file.path))) return true;
      // Its input is gone, so it is whole by now, which it may not have been when it was measured.
      file.measure();
    }
    const entry = basename(name.given);
    const mayBeOriginal = ({ given, past }: LogName): boolean =>
      entry.startsWith(`${basename(given)}.`) ||
      isRotationOf(basename(given), entry, past.rotatedTo);
    // A compressed file is a copy of some other, whatever the two are called.
    const others = isCompressedName(entry)
      ? [...this.names.values()]
      : this.basesOf(name).filter(mayBeOriginal);
    return others.some((other) => other !== name && other.succession.includes(file));
  }

  private begin(
    from: (file: LogStart) => number,
    paths: readonly RawPath[],
    isStrict: boolean,
  ): void {
    this.isBeginning = true;
    for (const path of paths) {
      const name = this.add(path, isStrict);
      name.begin(({ fd, length: size }) => from({ path: name.label, fd, size }));
      this.welcome(name, isStrict);
    }
    this.isBeginning = false;
  }

  /** Follows a name's first look. */
  private welcome(name: LogName, isStrict: boolean): void {
    const error = name.takeObstacle();
    if (error?.code === 'ENOENT') this.notify({ kind: 'missing', path: name.label, error });
    else if (error && isStrict) throw error;
    else if (error) this.fail(error, name);
    this.schedule(name);
  }

  private resume(saved: Saved, given: readonly RawPath[], isStrict: boolean): void {
    this.since = saved.since;
    const { directory } = this;
    const paths = directory?.pathsOf(saved.names.map(({ path }) => basename(path))) ?? given;
    const names = paths.map((path) => this.add(path, isStrict));
    const pasts = pairUp(
      names.map(({ path }) => path.absolute),
      saved.names,
    );
    // Each finds its old files before any takes a new one, which might be another's old one.
    for (const [index, name] of names.entries()) {
      this.turns.add(name);
      if (pasts[index]) name.resume(pasts[index]);
    }
    for (const name of names) {
      name.look(true);
      this.welcome(name, isStrict);
    }
    if (directory) this.discover(true);
  }

  private add(given: RawPath, isStrict: boolean): LogName {
    const path = this.directory?.locate(given) ?? new LogPath(given);
    const name = new LogName(this, given, path, this.since);
    this.names.set(given, name);
    try {
      const onChange = (): void => this.guard(() => this.look(name, true));
      this.listeners.set(name, listenToPath(this.port, path.file, WRITTEN, onChange));
    } catch (error) {
      if (isStrict) throw error;
      name.isUnwatched = true;
      this.notify({ kind: 'polled', path: name.label, error: error as PortError });
    }
    return name;
  }

  private newPaths(all: boolean): RawPath[] {
    return this.directory!.take(all, (path) => this.names.has(path));
  }

  private discover(all: boolean): void {
    const now = earliestStamp();
    const names = this.newPaths(all).map((path) => this.add(path, false));
    this.since = now;
    if (names.length > 0) this.turns.extend();
    for (const name of names) this.turns.add(name);
    for (const name of names) this.look(name, true);
  }

  private basesOf({ given }: LogName): LogName[] {
    const entry = basename(given);
    const directory = given.slice(0, -entry.length);
    if (this.names.size === 1 || this.isBeginning || entry === '') return [];
    return [...new Set(basesOf(entry))].flatMap((base) => this.names.get(directory + base) ?? []);
  }

  private look(name: LogName, isHinted: boolean): void {
    name.look(isHinted);
    this.schedule(name);
  }

  private schedule(name: LogName): void {
    this.turns.add(name);
    if (!name.needsPolling) return void this.polled.delete(name);
    this.polled.add(name);
    this.pollTimer ??= setTimeout(() => this.poll(), POLL_EVERY).unref();
  }

  private poll(): void {
    this.pollTimer = undefined;
    for (const name of [...this.polled]) this.guard(() => this.look(name, name.isUnwatched));
  }

  /** Closes what a name is done with. Returns whether that has let it find more. */
  private tidy(name: LogName): boolean {
    const before = name.cursors.length;
    for (let spent; (spent = nextSpent(name));) name.succession.retire(spent);
    if (name.cursors.length < before && name.isBehind) {
      this.look(name, true);
      return true;
    }
    const isIdle = name.succession.all.length === 0 && !name.isBehind;
    if (this.directory && isIdle && !tryLstat(name.path.absolute)) this.forget(name);
    return false;
  }

  private forget(name: LogName): void {
    this.listeners.get(name)?.close();
    this.listeners.delete(name);
    this.polled.delete(name);
    this.names.delete(name.given);
    // If the name comes back, the files that it had are not to be taken for missed ones.
    this.since = earliestStamp();
  }

  /** Runs work that no call is waiting for. */
  private guard(work: () => void): void {
    if (this.isStopped) return;
    try {
      work();
    } catch (error) {
      this.host.report(error);
    }
    this.turns.advance();
  }

  /** The user's code must not run in the middle of a look or a fetch. */
  private callLater(callback: () => void): void {
    queueMicrotask(() => {
      try {
        callback();
      } catch (error) {
        this.host.report(error);
      }
    });
  }
}
