import { once } from 'node:events';
import { getSystemErrorMap } from 'node:util';
import { escapedByte } from '../names/name-text.js';

export const enum Status {
  Fine = 0,
  /** Invalid text, a change that `--check` found, or a collision. */
  Found = 1,
  /** A wrong command line, or a failure to read or write. */
  Trouble = 2,
}

/**
 * Sets the exit status at once, so that a reader that leaves early, such as `head`, cannot turn a
 * finding into success. A finding outranks trouble, so that status 1 always means that there is one.
 */
export function record(status: Status): void {
  if (status !== Status.Fine && process.exitCode !== Status.Found) process.exitCode = status;
}

/** What could drive a terminal, break a line or reorder the text around it, or is not text. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

export const hex = (value: number, digits: number): string =>
  value.toString(16).toUpperCase().padStart(digits, '0');

/** Text that is safe to print. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const point = character.codePointAt(0)!;
    const byte = escapedByte(point);
    return byte === undefined ? `\\u{${hex(point, 1)}}` : `\\x${hex(byte, 2)}`;
  });
}

export function printableJson(value: unknown): string {
  const escapeUnit = (unit: string): string => `\\u${hex(unit.charCodeAt(0), 4)}`;
  return JSON.stringify(value).replace(UNSAFE, (character) => character.replace(/./gs, escapeUnit));
}

export function complain(message: string, status = Status.Fine): void {
  record(status);
  process.stderr.write(`u8textprep: ${printable(message)}\n`);
}

/** The system's own words for a failed call, without Node's copy of the path. */
export function reasonOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message;
}

/** Waits for a slow reader of standard output, so that memory stays bounded. */
export async function drained(): Promise<void> {
  if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
}
