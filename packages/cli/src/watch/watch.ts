import { createPort, type Port } from '@ports/core';
import { notice } from '../errors.js';
import { leave, openNamedPort } from '../named/open.js';
import { CREATION_FLAGS, type PortOptions, refuseFlags } from '../named/options.js';
import { onReaderGone } from '../output.js';
import { Stop } from '../stop.js';
import { Consumer } from './consumer.js';
import { watchDescriptors } from './descriptors.js';
import type { PathOptions } from './entries.js';
import { formatJson, formatText } from './format.js';
import { checkInherited } from './inherited.js';
import { watchPaths } from './paths.js';
import { loadPlugIn, type PlugIn, type PlugInRequest, watchPlugIns } from './plug-ins.js';
import { Printer } from './printer.js';
import type { Reporter } from './report.js';
import { type TimerRequest, watchTimers } from './timers.js';

export interface WatchOptions extends PortOptions, PathOptions {
  timer?: TimerRequest[];
  fd?: number[];
  port?: string;
  source?: PlugInRequest[];
  mask: number;
  rearm?: boolean;
  batch?: number;
  linger?: number;
  count?: number;
  for?: number;
  json?: boolean;
}

const DEFAULT_BATCH = 256;
const PATH_FLAGS = { recursive: '--recursive', ignore: '--ignore', settle: '--settle' };

function listSubjects(paths: readonly string[], options: WatchOptions): string[] {
  const { timer = [], fd = [], port, source = [] } = options;
  return [
    ...paths.map((path) => `'${path}'`),
    ...timer.map(({ label }) => `a ${label} timer`),
    ...fd.map((number) => `descriptor ${number}`),
    ...(port === undefined ? [] : [`port '${port}'`]),
    ...source.map(({ specifier }) => `source '${specifier}'`),
  ];
}

async function startSources(
  port: Port,
  paths: readonly string[],
  plugIns: readonly PlugIn[],
  options: WatchOptions,
  signal: AbortSignal,
): Promise<Reporter[]> {
  return [
    watchDescriptors(port, options.fd ?? []),
    watchTimers(port, options.timer ?? []),
    watchPlugIns(port, plugIns, options),
    // Last, since directories take slots as they find room.
    await watchPaths(port, paths, options, signal),
  ];
}

/** `ports watch`. */
export async function watch(paths: readonly string[], options: WatchOptions): Promise<number> {
  if (options.port === undefined)
    refuseFlags(options, { ...CREATION_FLAGS, directory: '--directory' }, '--port');
  const subjects = listSubjects(paths, options);
  if (subjects.length === 0) return watch(['.'], options);
  if (paths.length === 0) refuseFlags(options, PATH_FLAGS, 'a path');
  if (options.fd) await checkInherited(options.fd);
  const plugIns = await Promise.all((options.source ?? []).map(loadPlugIn));

  const stop = new Stop();
  onReaderGone(() => stop.abandon());
  const { port: name, batch = DEFAULT_BATCH, linger = 0, count = Infinity } = options;
  const named =
    name === undefined ? undefined : await openNamedPort(name, { ...options, create: true });
  const port = named ?? createPort();
  try {
    const reporters = await startSources(port, paths, plugIns, options, stop.signal);
    const numbersBatches = options.batch !== undefined || options.linger !== undefined;
    const printer = new Printer(
      reporters,
      options.json ? formatJson : formatText,
      numbersBatches,
      count,
    );
    if (options.for !== undefined) stop.after(options.for, plugIns.length > 0);
    notice(`watching ${subjects.join(', ')}`);
    await new Consumer(port, named, printer, { batch, linger }).run(stop);
    return stop.exitCode;
  } finally {
    // Stands if a plug-in never gives its slots back, and the event loop runs dry in the close.
    process.exitCode = stop.exitCode;
    await (named ? leave(name!, named) : port.close());
  }
}
