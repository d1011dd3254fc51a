import { type BigIntStats, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { SourceEvent } from '@ports/core';
import {
  FILE_ATTRIB,
  FILE_DELETE,
  FILE_MODIFIED,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  FILE_TRUNC,
  MOUNTEDOVER,
  PORT_SOURCE_FILE,
  UNMOUNTED,
} from '@ports/source-file';
import { toPath } from '../arguments.js';
import { spellArgument } from '../escape.js';
import { isOutputFile } from '../output.js';
import { flagNames, type Report } from './report.js';

const FLAGS = {
  FILE_MODIFIED,
  FILE_ATTRIB,
  FILE_TRUNC,
  FILE_DELETE,
  FILE_RENAME_FROM,
  FILE_RENAME_TO,
  UNMOUNTED,
  MOUNTEDOVER,
};

export const WATCHED_BITS = FILE_MODIFIED | FILE_ATTRIB | FILE_TRUNC;

/** The `user` of each follower, tree and settling timer: turns its event into lines. */
export type FileHandler = (event: SourceEvent, batch: readonly SourceEvent[]) => Report[];

export function tryStat(path: string, stat = statSync): BigIntStats | undefined {
  try {
    return stat(toPath(path), { bigint: true });
  } catch {
    return undefined;
  }
}

/**
 * The line for a path, or for the entry `name` in it. There is none for a change to where the lines
 * go, by whatever name that is reached: it would cause the next.
 */
export function fileReports(
  path: string,
  events: number,
  change: Report['change'],
  name?: string,
): Report[] {
  // Not `join`, which takes `link/..` for `.`.
  const file = change === 'changed' && tryStat(name === undefined ? path : path + sep + name);
  if (file && isOutputFile(file, [1, 2])) return [];
  const flags = flagNames(events, FLAGS);
  const object = spellArgument(name === undefined ? path : join(path, name));
  const entry = name && spellArgument(name);
  return [{ source: PORT_SOURCE_FILE, object, events, flags, change, entry }];
}
