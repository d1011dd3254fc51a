// Open-file-description locks on a file's first bytes, for 64-bit Linux. The kernel drops them when the holder's
// descriptor closes, however it died, and keeps them while it is stopped. Unlike a process id, they
// mean the same in every container.
import { errnoError, libc } from './libc.js';

const F_OFD_GETLK = 36;
const F_OFD_SETLK = 37;
const F_WRLCK = 1;
const F_UNLCK = 2;

/** `struct flock`: the type at 0, the start at 8, the length at 16. */
const flock = Buffer.alloc(32);

function control(fd: number, command: number, type: number, start: number, length: number): number {
  flock.fill(0);
  flock.writeInt16LE(type, 0);
  flock.writeInt32LE(start, 8);
  flock.writeInt32LE(length, 16);
  return libc('fcntl_lock')(fd, command, flock);
}

/** Returns `false` if another descriptor holds it. */
export function tryLockByte(fd: number, byte: number): boolean {
  if (control(fd, F_OFD_SETLK, F_WRLCK, byte, 1) === 0) return true;
  const error = errnoError('fcntl');
  if (error.code === 'EAGAIN' || error.code === 'EACCES') return false;
  throw error;
}

export function unlockBytes(fd: number, start: number, length: number): void {
  control(fd, F_OFD_SETLK, F_UNLCK, start, length);
}

/** Whether another descriptor holds any of the bytes. In doubt, `true`. */
export function isLocked(fd: number, start: number, length: number): boolean {
  return control(fd, F_OFD_GETLK, F_WRLCK, start, length) !== 0 || flock.readInt16LE(0) !== F_UNLCK;
}
