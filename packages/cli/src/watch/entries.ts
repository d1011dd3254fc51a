import { fstatSync, lstatSync, readdirSync, type Stats, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { Port } from '@ports/core';
import {
  FILE_DELETE,
  FILE_EXCEPTION,
  FILE_MODIFIED,
  FILE_NOFOLLOW,
  FILE_RENAME_TO,
  type FileFollower,
  followFile,
} from '@ports/source-file';
import { codeOf, notice, reasonOf } from '../errors.js';
import { spellName } from '../escape.js';
import { type FileHandler, fileReport, WATCHED_BITS } from './file-report.js';
import type { Report } from './report.js';

interface Entry {
  /** Its bytes, as Latin-1: a name need not be UTF-8. */
  readonly key: string;
  readonly name: Buffer;
  follower?: FileFollower;
  /** Whether its follower last saw a file, and so is going to report the removal. */
  live: boolean;
  /** A scan has found it gone already. */
  missed: boolean;
}

/** Where this process's lines go, if to files. Reporting those writes would never end. */
const ownOutputs = (): Stats[] => [1, 2].map((fd) => fstatSync(fd)).filter((to) => to.isFile());

function tryStat(stat: (path: Buffer) => Stats, path: Buffer): Stats | undefined {
  try {
    return stat(path);
  } catch {
    return undefined;
  }
}

/** The entries of a path while it is a directory. Its own follower hears nothing of their contents. */
export class Entries {
  private readonly entries = new Map<string, Entry>();
  private readonly outputs = ownOutputs();
  private readonly complaints = new Set<string | undefined>();
  /** An entry has reported what the directory's next event is about. */
  private toldAlready = false;

  constructor(
    private readonly port: Port,
    private readonly directory: string,
  ) {}

  /**
   * Compares the directory with what is known of it. `explained` says whether the entries' lines,
   * now or at another time, account for a change of the directory.
   */
  scan(): { reports: Report[]; explained: boolean } {
    const names = new Map(this.list().map((name) => [name.toString('latin1'), name]));
    const reports: Report[] = [];
    let explained = this.toldAlready;
    this.toldAlready = false;
    for (const entry of this.entries.values()) {
      if (names.delete(entry.key)) continue;
      explained = entry.missed = true;
      // A follower can tell a rename from a removal.
      if (!entry.live) reports.push(this.drop(entry, FILE_DELETE));
    }
    for (const [key, name] of names) {
      const entry: Entry = { key, name, live: false, missed: false };
      this.entries.set(key, entry);
      this.follow(entry);
      reports.push(this.report(entry, FILE_RENAME_TO | FILE_MODIFIED, 'created'));
    }
    return { reports, explained: explained || reports.length > 0 };
  }

  private list(): Buffer[] {
    try {
      return readdirSync(this.directory, { encoding: 'buffer' });
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return [];
      this.complain('cannot list', error);
      return Array.from(this.entries.values(), ({ name }) => name);
    }
  }

  private follow(entry: Entry): void {
    const path = this.pathOf(entry);
    const file = this.outputs.length > 0 ? tryStat(statSync, path) : undefined;
    if (this.outputs.some(({ dev, ino }) => dev === file?.dev && ino === file.ino)) return;
    const handler: FileHandler = (events) => this.onEvent(entry, events);
    try {
      entry.follower = followFile(this.port, path, WATCHED_BITS, handler);
    } catch {
      try {
        // It may be a link that loops, or that leads to a forbidden place.
        entry.follower = followFile(this.port, path, WATCHED_BITS | FILE_NOFOLLOW, handler);
      } catch (error) {
        this.complain('cannot report changes to every entry of', error);
      }
    }
    entry.live = entry.follower?.exists ?? false;
  }

  private onEvent(entry: Entry, events: number): Report[] {
    // An earlier event of the same batch has dropped it.
    if (this.entries.get(entry.key) !== entry) return [];
    if (events & FILE_EXCEPTION && !entry.missed) this.toldAlready = true;
    entry.live = entry.follower!.exists;
    if (!entry.live && !tryStat(lstatSync, this.pathOf(entry))) return [this.drop(entry, events)];
    entry.missed = false;
    return [this.report(entry, events, 'changed')];
  }

  private drop(entry: Entry, events: number): Report {
    entry.follower?.close();
    this.entries.delete(entry.key);
    return this.report(entry, events & FILE_EXCEPTION ? events : events | FILE_DELETE, 'removed');
  }

  private report(entry: Entry, events: number, change: Report['change']): Report {
    const name = spellName(entry.name);
    return { ...fileReport(join(this.directory, name), events, change), entry: name };
  }

  private pathOf({ name }: Entry): Buffer {
    return Buffer.concat([Buffer.from(this.directory + sep), name]);
  }

  private complain(what: string, error: unknown): void {
    if (this.complaints.has(codeOf(error))) return;
    this.complaints.add(codeOf(error));
    notice(`${what} '${this.directory}': ${reasonOf(error)}`);
  }
}
