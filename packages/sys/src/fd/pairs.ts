import { constants } from 'node:fs';
import { errnoName, libc } from '../libc.js';
import { LINUX, POSIX } from './abi.js';
import { systemError } from './errors.js';

/**
 * Opens two connected descriptors, non-blocking and close-on-exec.
 * @param portable Keep to plain POSIX calls.
 */
export function openPair(
  kind: 'pipe' | 'socketpair',
  portable: boolean,
  syscall: string = kind,
): [number, number] {
  // Linux sets the flags in the same call, so a child that another thread starts inherits nothing.
  const flags = portable ? 0 : constants.O_NONBLOCK | LINUX.O_CLOEXEC;
  const ends = new Int32Array(2);
  let result;
  if (kind === 'pipe') result = portable ? libc('pipe')(ends) : libc('pipe2')(ends, flags);
  else result = libc('socketpair')(POSIX.AF_UNIX, POSIX.SOCK_STREAM | flags, 0, ends);
  if (result < 0) throw systemError(syscall, kind, errnoName());

  for (const fd of portable ? ends : []) {
    libc('fcntl')(fd, POSIX.F_SETFD, 'int', POSIX.FD_CLOEXEC);
    libc('fcntl')(fd, POSIX.F_SETFL, 'int', constants.O_NONBLOCK);
  }
  return [ends[0], ends[1]];
}
