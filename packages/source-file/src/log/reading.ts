// Reading a name's files in their order, and telling when each is done with.
import type { Cursor } from './cursor.js';
import { GzipFile } from './gzip-file.js';
import { wholeLinesIn } from './lines.js';
import type { LogName } from './log-name.js';

/** The first bytes that a cursor has read ahead, which make an event. */
export interface Portion {
  readonly cursor: Cursor;
  readonly length: number;
}

const CHUNK = 256 * 1024;
/** The text of a larger one would be a large object to V8, which costs twice as much to make. */
const CHUNK_OF_LINES = 120 * 1024;
/** How long a file that has lost the name is kept open after its last data. */
const GRACE = 5000;
/** The same, for a matched name that nothing has taken since: it may never be used again. */
const VACANT_GRACE = 300_000;
const MOST_IN_GRACE = 8;

const quietFor = (cursor: Cursor): number => performance.now() - cursor.activeAt;

/** Each file is read no further than it was last measured, which keeps the files in order. */
export function beginTurn({ cursors }: LogName): void {
  for (const cursor of cursors) cursor.limit = cursor.size;
}

export const hasMore = ({ cursors }: LogName): boolean =>
  cursors.some(({ limit, size }) => limit < size);

/** Whether an unfinished line at the file's end is going to stay so. */
function isDoneWith({ cursors, current }: LogName, cursor: Cursor): boolean {
  if (cursor.end < cursor.size) return false;
  if (!cursor.file || cursor.file.isCompressed) return true;
  if (cursor === current) return false;
  const later = cursors.slice(cursors.indexOf(cursor) + 1);
  return quietFor(cursor) >= GRACE || later.some(({ isBlank, isCopy }) => !isBlank && !isCopy);
}

function deliverable(name: LogName, cursor: Cursor): number {
  const { lines } = name.settings;
  const { ahead } = cursor;
  if (!lines || ahead.length === 0) return ahead.length;
  return wholeLinesIn(ahead, lines) || (isDoneWith(name, cursor) ? ahead.length : 0);
}

/** @param isAnother It does not hold what the cursor has read, which shows only now. */
function checkInflation(name: LogName, cursor: Cursor, file: GzipFile, isAnother: boolean): void {
  const isCutShort = file.isDamaged && (isAnother || cursor.end >= cursor.size);
  if (isCutShort || isAnother) name.lost(0);
  if (isCutShort) cursor.size = cursor.limit = cursor.end;
  else if (isAnother) cursor.reset();
}

/** Reads until there is something to deliver; `undefined` if the turn is over. */
export function nextPortion(name: LogName, onReady: () => void): Portion | 'waiting' | undefined {
  const { cursors } = name;
  let index = 0;
  while (index < cursors.length && !cursors[index].isSought) {
    const cursor = cursors[index];
    const { file, isCopy } = cursor;
    const length = isCopy ? 0 : deliverable(name, cursor);
    if (length > 0) return { cursor, length };
    if (!file || isCopy || cursor.end >= cursor.limit) {
      index++;
      continue;
    }
    const outcome = cursor.read(name.settings.lines ? CHUNK_OF_LINES : CHUNK, onReady);
    if (outcome === 'waiting') return outcome;
    if (file instanceof GzipFile) {
      checkInflation(name, cursor, file, outcome === 'changed');
    } else if (outcome === 'changed') {
      name.look(true);
      beginTurn(name);
      if (name.isBehind) break;
      index = 0;
    }
  }
  return undefined;
}

function isRead(cursor: Cursor): boolean {
  const { file, offset } = cursor;
  if (cursor.isSought || (!cursor.isCopy && offset < cursor.size)) return false;
  if (!file) return true;
  const { size } = file.measure();
  return cursor.isCopy || file.isCompressed || cursor.hole > 0 || size <= offset;
}

/** The first cursor whose file has been read, and that no writer is likely to hold. */
export function nextSpent({ cursors, current, settings }: LogName): Cursor | undefined {
  const newest = cursors.at(-1);
  return cursors.find((cursor, index) => {
    if (cursor === current || !isRead(cursor)) return false;
    if (!cursor.file || index < cursors.length - MOST_IN_GRACE) return true;
    // One of them has to stay, so that the file is still known when its next name is looked at.
    if (cursor.isCopy && cursor.twins.some(({ isCopy }) => isCopy)) return true;
    if (quietFor(cursor) < GRACE) return false;
    if (cursor.file.facts.links === 0 || cursor.isCopy || cursor.twins.length > 0) return true;
    // A writer stays with a renamed file until it is told to reopen, however long that takes.
    if (cursor !== newest && !newest!.isBlank) return true;
    return !current && settings.match !== undefined && quietFor(cursor) >= VACANT_GRACE;
  });
}
