import type { SourceEvent } from '@ports/core';

/** One line of output. */
export interface Report {
  source: string;
  object: unknown;
  events: number;
  /** The names of the bits in `events`, where those are known. */
  flags: string[];
  /** For a file. */
  change?: 'created' | 'changed' | 'removed';
  /** For a directory's entry: its path within the directory. */
  entry?: string;
  /** For a descriptor: how many were read. */
  bytes?: number;
  /** For a descriptor: this is its last line. */
  eof?: true;
  user?: unknown;
}

/** Acts on one event of a batch and gives its line, if any; `undefined` if it is not one of its own. */
export type Reporter = (event: SourceEvent, batch: readonly SourceEvent[]) => Report[] | undefined;

export function plainReport({ source, object, events, user }: SourceEvent): Report {
  return { source, object, events, flags: [], user };
}

export function flagNames(events: number, flags: Record<string, number>): string[] {
  return Object.keys(flags).filter((name) => events & flags[name]);
}
