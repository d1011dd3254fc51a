import { isUtf8 } from 'node:buffer';
import { type RawPath, spell, toNative } from '../disk/raw-path.js';

/** `'other'` is a FIFO, a socket or a device. */
export type TreeEntryKind = 'file' | 'directory' | 'link' | 'other';

/** The `object` of a tree's event. */
export interface TreeChange {
  /** Relative to the tree's directory, with the platform's separator. */
  readonly path: string;
  /** An entry that becomes another kind is `'removed'` as the one and `'created'` as the other. */
  readonly change: 'created' | 'changed' | 'removed';
  readonly kind: TreeEntryKind;
  /**
   * The bytes of a path that is not UTF-8, and absent otherwise. Only these can be opened: `path`
   * has a lone surrogate, U+DC80 to U+DCFF, for each high byte of such a name.
   */
  readonly rawPath?: Buffer;
}

export function toTreeChange(
  path: RawPath,
  change: TreeChange['change'],
  kind: TreeEntryKind,
): TreeChange {
  const native = toNative(path);
  const object = { path: spell(path), change, kind };
  return typeof native === 'string' || isUtf8(native) ? object : { ...object, rawPath: native };
}
