import type { PortError } from '@ports/core';

/** Something that happened to a followed name, and that needs no action. */
export interface LogNotice {
  readonly path: string;
  /**
   * - `missing`: there is no file at the start, or the name no longer leads to the one it did;
   * - `appeared`, `replaced`: a file has taken the vacant name, or another's place;
   * - `truncated`: the file was emptied, and is read from its start again;
   * - `polled`: the name cannot be watched.
   */
  readonly kind: 'missing' | 'appeared' | 'replaced' | 'truncated' | 'polled';
  /** Why, for `missing` and `polled`. */
  readonly error?: PortError;
}
