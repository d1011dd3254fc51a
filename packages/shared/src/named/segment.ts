import {
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  ftruncateSync,
  openSync,
  readSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { PortError } from '@ports/core';
import { damaged, HEADER_BYTES, newHeader, readHeader } from '../layout/header.js';
import { type Capacity, Layout, MAX_MEMBERS } from '../layout/layout.js';
import { PATIENCE, stalledError } from '../members/lock.js';
import { blockFor } from '../members/block.js';
import { errorCode } from '../members/system-error.js';
import { isLocked, tryLockByte, unlockByte } from './byte-lock.js';
import { errnoError, libc } from './libc.js';
import { type Mapping, mapFile } from './mapping.js';
import { DIRECTORY } from './paths.js';

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOFOLLOW | constants.O_NONBLOCK;
/** Member `n` locks byte `n` for life. The byte after theirs is held to create, join or remove. */
const GATE = MAX_MEMBERS;

function refused(path: string, problem: string): PortError {
  return new PortError('EACCES', 'port_open', `${path} ${problem}; remove it or use another name`);
}

export function noSuchPort(path: string): PortError {
  return new PortError('ENOENT', 'port_open', `there is no port at ${path}; create it first`);
}

/** The file behind a named port. */
export class Segment {
  private constructor(
    readonly path: string,
    readonly fd: number,
  ) {}

  /** Opens the file, or creates an empty one, and holds its gate. */
  static enter(path: string, create: boolean): Segment {
    for (;;) {
      const segment = new Segment(path, openFile(path, create));
      try {
        segment.checkAccess();
        if (!segment.closeGate()) throw stalledError('port_open');
        // The last user may have removed it while we waited.
        if (segment.isLinked) return segment;
      } catch (error) {
        segment.close();
        throw error;
      }
      segment.close();
    }
  }

  get isLinked(): boolean {
    return fstatSync(this.fd).nlink > 0;
  }

  get hasOtherUsers(): boolean {
    return isLocked(this.fd, 0, MAX_MEMBERS);
  }

  /** Returns `false` if a stopped process holds the gate. */
  closeGate(): boolean {
    const deadline = performance.now() + 5 * PATIENCE;
    while (!tryLockByte(this.fd, GATE)) {
      if (performance.now() > deadline) return false;
      blockFor(0.5);
    }
    return true;
  }

  openGate(): void {
    unlockByte(this.fd, GATE);
  }

  /** `undefined` if it is new, or its creator died before it was whole. */
  readLayout(): Layout | undefined {
    const { size } = fstatSync(this.fd);
    if (size === 0 && !this.hasOtherUsers) return undefined;
    const header = new Int32Array(HEADER_BYTES / 4);
    readSync(this.fd, header, 0, HEADER_BYTES, 0);
    const layout = readHeader(header, this.path);
    if (size === HEADER_BYTES && !this.hasOtherUsers) return undefined;
    if (size !== layout.byteLength) throw damaged(this.path);
    return layout;
  }

  /** Reserves every page now, since a page that is missing later is a SIGBUS. */
  format(capacity: Capacity): Layout {
    const layout = new Layout(capacity);
    try {
      fchmodSync(this.fd, 0o600);
      writeSync(this.fd, newHeader(capacity), 0, HEADER_BYTES, 0);
      reserve(this.fd, layout.byteLength);
      return layout;
    } catch (cause) {
      if (errorCode(cause) !== 'ENOSPC') throw cause;
      const message =
        `${DIRECTORY} has no room for ${layout.byteLength} bytes; ` +
        'free some, or lower maxEvents or maxBytes';
      throw new PortError('ENOSPC', 'port_create', message, { cause });
    }
  }

  map(layout: Layout): Mapping {
    // A mapping holds its open file, locks and all, even after a worker's descriptors are closed.
    const fd = openSync(this.path, OPEN_FLAGS);
    try {
      if (fstatSync(fd).ino !== fstatSync(this.fd).ino) throw noSuchPort(this.path);
      return mapFile(fd, layout.byteLength);
    } finally {
      closeSync(fd);
    }
  }

  /** Needs the gate. */
  remove(): void {
    const { nlink, size } = fstatSync(this.fd);
    if (nlink > 0) unlinkSync(this.path);
    // A worker that has ended leaves its mapping behind, which would hold on to every page.
    ftruncateSync(this.fd, 0);
    ftruncateSync(this.fd, size);
  }

  close(): void {
    closeSync(this.fd);
  }

  private checkAccess(): void {
    const stats = fstatSync(this.fd);
    if (!stats.isFile()) throw refused(this.path, 'is not a regular file');
    if (stats.uid !== process.geteuid?.()) throw refused(this.path, 'belongs to another user');
    if ((stats.mode & 0o077) !== 0) throw refused(this.path, 'is open to other users');
    if (stats.nlink > 1) throw refused(this.path, 'has a second name');
  }
}

function openFile(path: string, create: boolean): number {
  try {
    return openSync(path, OPEN_FLAGS | (create ? constants.O_CREAT : 0), 0o600);
  } catch (error) {
    const code = errorCode(error);
    if (code === 'ENOENT' && !create) throw noSuchPort(path);
    if (code === 'ELOOP') throw refused(path, 'is a symbolic link');
    if (code === 'EISDIR') throw refused(path, 'is not a regular file');
    if (code === 'EACCES') throw refused(path, 'may not be opened by this user');
    throw error;
  }
}

function reserve(fd: number, length: number): void {
  for (let errno; (errno = libc().posixFallocate(fd, 0, length)) !== 0;) {
    const error = errnoError('posix_fallocate', errno);
    if (error.code !== 'EINTR') throw error;
  }
}
