import {
  closeSync,
  fstatSync,
  ftruncateSync,
  lstatSync,
  readSync,
  type Stats,
  writeSync,
} from 'node:fs';
import { PortError } from '@ports/core';
import { isLocked, tryLockByte, unlockBytes } from '@ports/sys/byte-lock';
import { reserveBlocks, setMode } from '@ports/sys/file-setup';
import { type Mapping, mapFile } from '@ports/sys/mapping';
import { damaged, HEADER_BYTES, newHeader, readHeader } from '../layout/header.js';
import { type Capacity, Header, Layout, MAGIC, MAX_MEMBERS } from '../layout/layout.js';
import { type PortState, readState } from '../layout/state.js';
import { blockFor } from '../members/block.js';
import { PATIENCE, stalledError } from '../members/lock.js';
import { errorCode } from '../members/system-error.js';
import { checkPrivate, noSuchPort, openFile } from './access.js';
import type { Address } from './paths.js';

/** Member `n` locks byte `n` for life. The byte after theirs is held to create, join or remove. */
const GATE = MAX_MEMBERS;

/** No call returns with a gate closed, but one that `vm` or the REPL interrupts runs no `finally`. */
let gateHolder: Segment | undefined;
const openLeftGate = (): void => gateHolder?.openGate();

const identityOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

/** The file behind a named port. */
export class Segment {
  /** The same for every descriptor of one file. */
  readonly identity: string;

  private constructor(
    readonly address: Address,
    readonly fd: number,
  ) {
    this.identity = identityOf(fstatSync(fd));
  }

  /** Opens the file, or creates an empty one; `undefined` if there is none. */
  static open(address: Address, create = false): Segment | undefined {
    const fd = openFile(address, create);
    if (fd === undefined) return undefined;
    try {
      checkPrivate(address, fd);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    return new Segment(address, fd);
  }

  /** As {@link open}, and holds its gate. */
  static enter(address: Address, create: boolean): Segment | undefined {
    for (let segment; (segment = Segment.open(address, create)); segment.close()) {
      try {
        if (!segment.closeGate()) throw stalledError('port_open');
        // The last user may have removed it while we waited.
        if (segment.isAtItsPath) return segment;
      } catch (error) {
        segment.close();
        throw error;
      }
    }
    return undefined;
  }

  get isAtItsPath(): boolean {
    return this.identityAtPath() === this.identity;
  }

  /** Whether its name is gone or is another file's. After `chroot` the path is merely out of sight. */
  get hasLostItsName(): boolean {
    const found = this.identityAtPath();
    return found ? found !== this.identity : fstatSync(this.fd).nlink === 0;
  }

  get hasOtherUsers(): boolean {
    return isLocked(this.fd, 0, MAX_MEMBERS);
  }

  /** The living members, apart from one that this descriptor stands for. */
  get otherUsers(): number[] {
    const members = this.hasOtherUsers ? [...Array(MAX_MEMBERS).keys()] : [];
    return members.filter((member) => isLocked(this.fd, member, 1));
  }

  /** Whether it is a port at all, be it damaged or of another version. */
  get hasMagic(): boolean {
    return MAGIC.every((word, index) => this.readWord(Header.Magic + index) === word);
  }

  /** Returns `false` if a stopped process holds the gate. */
  closeGate(): boolean {
    openLeftGate();
    setImmediate(openLeftGate).unref();
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    gateHolder = this;
    const deadline = performance.now() + 5 * PATIENCE;
    while (!tryLockByte(this.fd, GATE)) {
      if (performance.now() > deadline) return false;
      blockFor(0.5);
    }
    return true;
  }

  openGate(): void {
    if (gateHolder !== this) return;
    unlockBytes(this.fd, GATE, 1);
    gateHolder = undefined;
  }

  /** `undefined` if it is new, or its creator has not made it whole. @throws `EPROTO`. */
  readLayout(): Layout | undefined {
    const { size } = fstatSync(this.fd);
    if (size === 0 && !this.hasOtherUsers) return undefined;
    const layout = readHeader(new Int32Array(this.read(0, HEADER_BYTES)), this.address.path);
    if (size === layout.byteLength) return layout;
    const wasNeverJoined = this.readWord(Header.MemberLimit) === 0 && !this.hasOtherUsers;
    if (size < layout.byteLength && wasNeverJoined) return undefined;
    throw damaged(this.address.path);
  }

  readState(layout: Layout): PortState {
    return readState(layout, (word) => this.readWord(word));
  }

  readCreatedAt(): number {
    return new Float64Array(this.read(Header.CreatedAt * 4, 8))[0];
  }

  readWord(word: number): number {
    return new Int32Array(this.read(word * 4, 4))[0];
  }

  writeWord(word: number, value: number): void {
    writeSync(this.fd, Int32Array.of(value), 0, 4, word * 4);
  }

  /** Reserves every page now, since a page that is missing later is a SIGBUS. */
  format(capacity: Capacity): Layout {
    const layout = new Layout(capacity);
    try {
      setMode(this.fd, 0o600);
      ftruncateSync(this.fd, 0);
      writeSync(this.fd, newHeader(capacity), 0, HEADER_BYTES, 0);
      reserveBlocks(this.fd, layout.byteLength);
      return layout;
    } catch (cause) {
      if (errorCode(cause) !== 'ENOSPC') throw cause;
      const message =
        `${this.address.directory} has no room for ${layout.byteLength} bytes; ` +
        'free some, lower maxEvents or maxBytes, or give another "directory"';
      throw new PortError('ENOSPC', 'port_create', message, { cause });
    }
  }

  map(layout: Layout): Mapping {
    // A mapping holds its open file, locks and all, even after a worker's descriptors are closed.
    const fd = openFile(this.address, false);
    try {
      if (fd === undefined || identityOf(fstatSync(fd)) !== this.identity)
        throw noSuchPort(this.address);
      return mapFile(fd, layout.byteLength);
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  close(): void {
    // A child that is being spawned holds a copy of the descriptor for a moment, and so its locks.
    unlockBytes(this.fd, 0, GATE + 1);
    if (gateHolder === this) gateHolder = undefined;
    closeSync(this.fd);
  }

  /** What lies beyond the file's end reads as zeros. */
  private read(position: number, length: number): ArrayBuffer {
    const bytes = new Uint8Array(length);
    readSync(this.fd, bytes, 0, length, position);
    return bytes.buffer;
  }

  private identityAtPath(): string | undefined {
    try {
      return identityOf(lstatSync(this.address.path));
    } catch {
      // There is none, or this process has dropped the privileges to look.
      return undefined;
    }
  }
}
