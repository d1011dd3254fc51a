import { getSystemErrorMap } from 'node:util';
import { escapeText } from './escape.js';

/** The command line is wrong: exit code 2. */
export class UsageError extends Error {}

/** The reader of standard output has gone, which is no failure. */
export class OutputClosed extends Error {}

export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | null | undefined)?.code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A system error as `strerror` has it, without the call and the path; any other in full. */
export function reasonOf(error: unknown): string {
  const text = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
  return text ? text[0].toUpperCase() + text.slice(1) : messageOf(error);
}

/** Writes one line to standard error. */
export function notice(message: string): void {
  process.stderr.write(`ports: ${escapeText(message)}\n`);
}
