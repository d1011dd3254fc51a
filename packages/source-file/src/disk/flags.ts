import { invalidArgument } from '@ports/core/validate';

/** The access time changed. */
export const FILE_ACCESS = 0x1;
/** The contents changed; for a directory, its list of entries. */
export const FILE_MODIFIED = 0x2;
/** The inode changed: mode, owner, links, times or contents. */
export const FILE_ATTRIB = 0x4;
/** The file became shorter. */
export const FILE_TRUNC = 0x0010_0000;
/** Watch a symbolic link itself. Never appears in an event. */
export const FILE_NOFOLLOW = 0x1000_0000;

/** The name was removed. */
export const FILE_DELETE = 0x10;
/** Another file took the name. */
export const FILE_RENAME_TO = 0x20;
/** The file was renamed away. */
export const FILE_RENAME_FROM = 0x40;
/** The file's file system was unmounted. */
export const UNMOUNTED = 0x2000_0000;
/** Something was mounted on the file, or on a directory above it. */
export const MOUNTEDOVER = 0x4000_0000;
/** The bits that are reported whether or not they were asked for. */
export const FILE_EXCEPTION = 0x6000_0070;

/** What a write raises. */
export const WRITTEN = FILE_MODIFIED | FILE_ATTRIB;

const REQUESTABLE = FILE_ACCESS | WRITTEN | FILE_TRUNC | FILE_NOFOLLOW;

/** @throws `EINVAL` unless `events` has only bits that can be asked for. */
export function checkMask(events: unknown): asserts events is number {
  if (typeof events === 'number' && (events & REQUESTABLE) === events) return;
  const expected =
    'a combination of FILE_ACCESS, FILE_MODIFIED, FILE_ATTRIB, FILE_TRUNC and FILE_NOFOLLOW ' +
    '(exceptions are reported without being asked for)';
  throw invalidArgument('port_associate', 'events', expected, events);
}
