import { type Command, InvalidArgumentError } from 'commander';
import { STRAY_BYTE } from '../arguments.js';
import { UsageError } from '../errors.js';
import { parseCount, parseName } from '../values.js';

export interface PlaceOptions {
  directory?: string;
}

/** For the commands that can create a port. */
export interface PortOptions extends PlaceOptions {
  keep?: boolean;
  acknowledge?: boolean;
  maxEvents?: number;
  maxBytes?: number;
}

export const CREATION_FLAGS = {
  keep: '--keep',
  acknowledge: '--acknowledge',
  maxEvents: '--max-events',
  maxBytes: '--max-bytes',
} as const;

function parseDirectory(text: string): string {
  if (STRAY_BYTE.test(text)) throw new InvalidArgumentError('Give a path that is UTF-8.');
  return parseName(text);
}

function parseSize(text: string): number {
  const [, amount, unit = ''] = /^\s*(\d+|\d*\.\d+)\s*(?:([kmg])(?:ib)?|b)?\s*$/i.exec(text) ?? [];
  const size = Number(amount) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase());
  if (Number.isInteger(size) && size > 0) return size;
  throw new InvalidArgumentError('Give a number of bytes, such as 65536, 64KiB or 16MiB.');
}

export function addDirectoryOption(command: Command): Command {
  return command.option('--directory <path>', 'where named ports are (/dev/shm)', parseDirectory);
}

export function addPortOptions(command: Command): Command {
  return addDirectoryOption(command)
    .option('--keep', 'a port that is never removed while it holds events')
    .option('--acknowledge', 'a port that delivers an event again if its consumer dies')
    .option('--max-events <n>', 'the events that a new port holds (65536)', parseCount)
    .option('--max-bytes <size>', 'the bytes that a new port holds (16MiB)', parseSize);
}

/** Throws if one of these flags was given, since it would have no effect without `needed`. */
export function refuseFlags(options: object, flags: Record<string, string>, needed: string): void {
  const given = Object.keys(flags).find((key) => key in options);
  if (given) throw new UsageError(`${flags[given]} needs ${needed}`);
}
