import { PortError } from '@ports/core';
import { codeOf } from '../disk/errors.js';
import { quote, type RawPath } from '../disk/raw-path.js';

export const SYSCALL = 'port_associate';

/** Why a file that is there is not read. It stands where the system's error would. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export const isOutOfDescriptors = (error: unknown): boolean =>
  error !== undefined && (codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE');

const REMEDIES: Partial<Record<string, string>> = {
  ENOENT: 'it does not exist; it is read when it appears',
  EACCES: 'permission is denied; check its mode and those of the directories above it',
  EISDIR: 'it is a directory; give match to follow the files in it',
  ELOOP: 'it is a symbolic link that loops, or that took the place of a file',
  EMFILE: 'the open file limit is reached; raise ulimit -n',
  ENOTDIR: 'something that has to be a directory is none',
  ENOTSUP: 'it is no regular file; read it as a stream',
};

export function readError(path: RawPath, cause: unknown): PortError {
  const code = codeOf(cause);
  const message = `cannot read ${quote(path)}: ${REMEDIES[code] ?? 'the file system failed'}`;
  return new PortError(code, SYSCALL, message, { cause });
}

/** @param bytes How many are known to be lost; 0 if there is no telling whether any are. */
export function lossError(path: RawPath, bytes: number): PortError {
  const what =
    bytes > 0 ? `at least ${bytes} bytes of ${quote(path)} are` : `part of ${quote(path)} may be`;
  const cause =
    'a file was truncated, removed or made unreadable before it had been read to its end';
  const remedy = 'keep rotated files longer, or read sooner';
  return new PortError('ENODATA', 'port_get', `${what} gone for good: ${cause}; ${remedy}`);
}
