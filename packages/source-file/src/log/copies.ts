// Telling a copy from a file of its own. Both can begin with the same bytes.
import type { Cursor } from './cursor.js';
import { wasRenamed } from './facts.js';
import { isPrefix, ROUNDING } from './mark.js';
import type { OpenFile } from './open-file.js';

/** Whether all that `file` holds is in the cursor's file too, and was copied from there. */
export function isCopyOf(file: OpenFile, cursor: Cursor, hasName: boolean): boolean {
  const original = cursor.file;
  if (!original || original === file || cursor.isCopy || !cursor.beginsLike(file)) return false;
  const { birth, modified, changed, links, size } = original.measure();
  const { facts } = file;
  if (hasName) {
    const isOlder =
      facts.birth < birth || (file.length === size && facts.modified < modified - ROUNDING);
    // It may have been truncated this very moment, and then there is nothing to compare with.
    return !isOlder && (isPrefix(file, original) || !cursor.beginsLike(original));
  }
  const wasRotatedLater = facts.modified > modified && facts.changed > changed && wasRenamed(facts);
  return !(wasRotatedLater && links > 0 && !file.isCompressed) && isPrefix(file, original);
}

/** Whether `early` was copied from what became `file`, and is not a banner that others have too. */
export function isEarlyCopy(early: OpenFile, file: OpenFile, others: readonly Cursor[]): boolean {
  const hasIt = ({ file: other }: Cursor): boolean =>
    other !== undefined && other !== early && isPrefix(early, other);
  return isPrefix(early, file) && !others.some(hasIt);
}
