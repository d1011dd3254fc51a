import { once } from 'node:events';
import type { Port } from '@ports/core';
import { FILE_EXCEPTION, FILE_MODIFIED } from '@ports/source-file';
import { notice } from '../errors.js';
import { Entries, type PathOptions } from './entries.js';
import { type FileHandler, fileReports } from './file-report.js';
import { FollowedPath } from './followed-path.js';
import type { Reporter } from './report.js';

const SOURCES = new Set(['file', 'tree', 'timer']);

function followPath(port: Port, path: string, options: PathOptions): Entries {
  const entries = new Entries(port, path, options);
  const followed = new FollowedPath(port, path, options.settle ?? 0, (change, events, batch) => {
    void entries.start(true);
    const isAboutEntries = events & FILE_MODIFIED && !(events & FILE_EXCEPTION);
    return entries.explain(batch) && isAboutEntries ? [] : fileReports(path, events, change);
  });
  if (!followed.exists) notice(`'${path}' does not exist yet; waiting for it`);
  return entries;
}

/** Resolves when the directories among the paths have been read, or at the signal. */
export async function watchPaths(
  port: Port,
  paths: readonly string[],
  options: PathOptions,
  signal: AbortSignal,
): Promise<Reporter> {
  // The paths that were asked for get their slots before any directory's entries do.
  const followed = Array.from(new Set(paths), (path) => followPath(port, path, options));
  const ready = Promise.all(followed.map((entries) => entries.start(false)));
  if (!signal.aborted) await Promise.race([ready, once(signal, 'abort')]);
  return (event, batch) =>
    SOURCES.has(event.source) && typeof event.user === 'function'
      ? (event.user as FileHandler)(event, batch)
      : undefined;
}
