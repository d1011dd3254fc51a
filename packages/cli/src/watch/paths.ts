import type { Port } from '@ports/core';
import { FILE_EXCEPTION, FILE_MODIFIED, followFile, PORT_SOURCE_FILE } from '@ports/source-file';
import { notice } from '../errors.js';
import { Entries } from './entries.js';
import { type FileHandler, fileReport, WATCHED_BITS } from './file-report.js';
import type { Reporter } from './report.js';

function followPath(port: Port, path: string): Entries {
  const entries = new Entries(port, path);
  const handler: FileHandler = (events) => {
    const change = !follower.exists ? 'removed' : existed ? 'changed' : 'created';
    existed = follower.exists;
    const { reports, explained } = entries.scan();
    if (explained && events & FILE_MODIFIED && !(events & FILE_EXCEPTION)) return reports;
    return [fileReport(path, events, change), ...reports];
  };
  const follower = followFile(port, path, WATCHED_BITS, handler);
  let existed = follower.exists;
  if (!existed) notice(`'${path}' does not exist yet; waiting for it`);
  return entries;
}

export function watchPaths(port: Port, paths: readonly string[]): Reporter {
  // The paths that were asked for get their slots before any directory's entries do.
  const followed = Array.from(new Set(paths), (path) => followPath(port, path));
  for (const entries of followed) entries.scan();
  return ({ source, events, user }) =>
    source === PORT_SOURCE_FILE && typeof user === 'function'
      ? (user as FileHandler)(events)
      : undefined;
}
