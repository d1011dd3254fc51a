import type { BigIntStats } from 'node:fs';
import type { PortError } from '@ports/core';
import { checkFlag, checkInteger, checkOptions, invalidArgument } from '@ports/core/validate';
import { checkCallback } from '../disk/errors.js';
import { type Checkpoint, fromCheckpoint, type Saved } from './checkpoint.js';
import { SYSCALL } from './errors.js';
import type { Lines } from './lines.js';
import type { LogNotice } from './notice.js';

/** A file that is there when following begins. `fd` is open for the time of the call. */
export interface LogStart {
  readonly path: string;
  readonly fd: number;
  readonly size: number;
}

export interface LogOptions<U = unknown> {
  /** Makes the path a directory, and picks the names in it to follow, now and as they appear. */
  match?: (name: string) => boolean;
  /**
   * Where to begin in the files that are there: at one end, at a checkpoint, or at the offset that
   * a function gives. Later files are read whole. Default `'end'`.
   */
  from?: 'start' | 'end' | Checkpoint | ((file: LogStart) => number);
  /** Deliver whole lines only. */
  lines?: boolean;
  /** With `lines`: a line of more bytes, with its delimiter, comes in pieces. Default 1 MiB. */
  maxLine?: number;
  /** With `lines`: the byte that ends a line. Default 0x0A. */
  delimiter?: number;
  /** Picks files that are never read, whatever name they have, such as the program's own output. */
  ignore?: (path: string, stats: BigIntStats) => boolean;
  /**
   * Takes the failures that the follower outlives: bytes that are gone for good (`ENODATA`), and a
   * file that cannot be read. Without it, each makes one fetch from the port fail.
   */
  onError?: (error: PortError, path: string) => void;
  /** Hears of rotations. */
  onNotice?: (notice: LogNotice) => void;
  user?: U;
}

export interface Settings extends Pick<
  LogOptions,
  'match' | 'ignore' | 'onError' | 'onNotice' | 'user'
> {
  readonly from: Saved | ((file: LogStart) => number);
  readonly lines: Lines | undefined;
}

const KEYS = [
  'match',
  'from',
  'lines',
  'maxLine',
  'delimiter',
  'ignore',
  'onError',
  'onNotice',
  'user',
] as const;
const LONGEST_LINE = 2 ** 29;

function checkFrom(from: LogOptions['from']): Settings['from'] {
  if (from === 'start') return () => 0;
  if (from === 'end' || from === undefined) return ({ size }) => size;
  if (typeof from === 'object' && from !== null) return fromCheckpoint(from);
  if (typeof from !== 'function') {
    throw invalidArgument(
      SYSCALL,
      'from',
      "'start', 'end', a parsed checkpoint or a function",
      from,
    );
  }
  return (file) => {
    const offset = from(file);
    checkInteger(SYSCALL, 'the result of from', offset, 0);
    return Math.min(offset, file.size);
  };
}

/** @throws `EINVAL`, `EPROTO`. */
export function checkLogOptions(options: LogOptions | undefined): Settings {
  const given = checkOptions(SYSCALL, options, KEYS);
  const {
    match,
    ignore,
    onError,
    onNotice,
    user,
    lines,
    maxLine = 2 ** 20,
    delimiter = 0x0a,
  } = given;
  for (const [name, value] of Object.entries({ match, ignore, onError, onNotice })) {
    checkCallback(SYSCALL, name, value);
  }
  checkFlag(SYSCALL, 'lines', lines);
  checkInteger(SYSCALL, 'maxLine', maxLine, 1, LONGEST_LINE);
  checkInteger(SYSCALL, 'delimiter', delimiter, 0, 255);
  const from = checkFrom(given.from);
  return {
    match,
    ignore,
    onError,
    onNotice,
    user,
    from,
    lines: lines ? { delimiter, maxLine } : undefined,
  };
}
