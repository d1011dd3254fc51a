import { PortError, type SourceHost } from '@ports/core';
import { invalidArgument } from '@ports/core/validate';
import { quote, type RawPath } from './raw-path.js';

const LOOKUP_FAILURES: Partial<Record<string, string>> = {
  ENOENT: 'it does not exist; followFile can wait for a path to appear',
  EACCES: 'a directory on the way may not be searched; check its permissions',
  ENOTDIR: 'something on the way is not a directory',
  ELOOP: 'its symbolic links form a loop, or there are too many of them',
  ENAMETOOLONG: 'the path, or a name in it, is too long',
};

const READ_FAILURES: Partial<Record<string, string>> = {
  ...LOOKUP_FAILURES,
  ENOENT: 'it does not exist; create it first',
  EACCES: 'it, or a directory on the way, may not be read; check the permissions, or ignore it',
  ENOTDIR: 'it, or something on the way, is not a directory; followFile follows a single file',
  ENAMETOOLONG: 'its path, or that of an entry, is longer than the system allows',
  EMFILE: 'the open file limit is reached; raise ulimit -n',
};

const WATCH_LIMITS: Partial<Record<string, string>> = {
  ENOSPC: 'the inotify watch limit is reached; raise fs.inotify.max_user_watches',
  EMFILE:
    'the inotify instance limit or the open file limit is reached; ' +
    'raise fs.inotify.max_user_instances or ulimit -n',
  ENFILE: 'the system has no file left for an inotify instance; raise fs.file-max',
  ENOMEM: 'the kernel has no memory for another inotify watch',
};

export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? 'EIO';

export function lookupError(syscall: string, path: RawPath, cause?: unknown): PortError {
  const code = cause === undefined ? 'ENOENT' : codeOf(cause);
  const reason = LOOKUP_FAILURES[code] ?? 'the file system failed';
  return new PortError(code, syscall, `cannot look up ${quote(path)}: ${reason}`, { cause });
}

export function unreadableError(path: RawPath, cause: unknown, syscall = 'port_get'): PortError {
  const code = codeOf(cause);
  const reason = READ_FAILURES[code] ?? 'the file system failed';
  const message = `cannot read the directory ${quote(path)}: ${reason}`;
  return new PortError(code, syscall, message, { cause });
}

/** Whether `fs.watch` failed for want of a resource, and not because of the file. */
export function isWatchLimit(error: unknown): boolean {
  return codeOf(error) in WATCH_LIMITS;
}

export function watchLimitError(path: RawPath, cause: unknown): PortError {
  const code = codeOf(cause);
  const message = `cannot watch ${quote(path)}: ${WATCH_LIMITS[code]}`;
  return new PortError(code, 'port_associate', message, { cause });
}

export function unwatchableError(path: RawPath): PortError {
  const message = `cannot watch ${quote(path)}: its changes leave no trace; read it on a timer`;
  return new PortError('ENOTSUP', 'port_associate', message);
}

/** @throws `EINVAL` unless the value is a function or `undefined`. */
export function checkCallback(syscall: string, name: string, value: unknown): void {
  if (value === undefined || typeof value === 'function') return;
  throw invalidArgument(syscall, name, 'a function', value);
}

/** Hands failures to the user's `onError`, or to the port if there is none or that throws. */
export function reporterFor(
  host: SourceHost,
  onError = (error: PortError): void => host.report(error),
): (error: PortError) => void {
  return (error) => {
    try {
      onError(error);
    } catch (thrown) {
      host.report(thrown);
    }
  };
}
