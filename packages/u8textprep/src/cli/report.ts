import { once } from 'node:events';
import { getSystemErrorMap } from 'node:util';
import { pointsOf } from '../base/utf8.js';

export const enum Status {
  Fine = 0,
  /** Invalid text, a change that `--check` found, or a collision. */
  Found = 1,
  /** A wrong command line, or a failure to read or write. */
  Trouble = 2,
}

/** A finding outranks trouble, so that status 1 always means that there is one. */
export const combine = (a: Status, b: Status): Status =>
  a === Status.Found || b === Status.Fine ? a : b;

/** What could drive a terminal, break a line or reorder the text around it. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

export const hex = (value: number, digits: number): string =>
  value.toString(16).toUpperCase().padStart(digits, '0');

const escape = (text: string): string =>
  text.replace(UNSAFE, (character) => `\\u{${hex(character.codePointAt(0)!, 1)}}`);

/** A name as text that is safe to print. */
export function printable(name: Uint8Array): string {
  const spell = (point: number): string =>
    point < 0 ? `\\x${hex(-point, 2)}` : String.fromCodePoint(point);
  return escape(pointsOf(name).map(spell).join(''));
}

export function complain(message: string): void {
  process.stderr.write(`u8textprep: ${escape(message)}\n`);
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
