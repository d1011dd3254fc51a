import { errnoError, libc } from './libc.js';

/** Node's permission model forbids `fchmodSync`, even on a file that it allows. */
export function setMode(fd: number, mode: number): void {
  if (libc('fchmod')(fd, mode) !== 0) throw errnoError('fchmod');
}

/** Lengthens the file, and has the file system set its blocks aside. */
export function reserveBlocks(fd: number, length: number): void {
  for (let errno; (errno = libc('posix_fallocate')(fd, 0, length)) !== 0;) {
    const error = errnoError('posix_fallocate', errno);
    if (error.code !== 'EINTR') throw error;
  }
}
