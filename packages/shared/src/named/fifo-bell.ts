import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { Socket } from 'node:net';
import { Member } from '../layout/layout.js';
import type { Bell } from '../members/backend.js';
import type { Region } from '../layout/region.js';
import { errnoError, libc } from './libc.js';
import { bellPath } from './paths.js';

/** Read and write, so that opening never waits and there is no end of file or SIGPIPE. */
const OPEN_FLAGS = constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOFOLLOW;
const O_CLOEXEC = 0x80000;
const POLLIN = 1;
const RING = Buffer.of(1);
const discarded = Buffer.alloc(256);

export function removeBell(proof: number): void {
  try {
    unlinkSync(bellPath(proof));
  } catch {
    // It was never made, or is gone already.
  }
}

/** Each member sleeps on a FIFO of its own, because `Atomics.wait` does not cross processes. */
export class FifoBell implements Bell {
  private readonly proof: number;
  private readonly fd: number;
  private readonly socket: Socket;
  private readonly others = new Map<number, { proof: number; fd: number }>();

  constructor(
    private readonly region: Region,
    member: number,
    onRing: () => void,
  ) {
    this.proof = this.proofOf(member);
    const path = bellPath(this.proof);
    if (libc().mkfifo(path, 0o600) !== 0) throw errnoError('mkfifo');
    // Not through node:fs, which would close it a second time when a worker ends.
    this.fd = libc().open(path, OPEN_FLAGS | O_CLOEXEC);
    if (this.fd < 0) {
      const error = errnoError('open');
      removeBell(this.proof);
      throw error;
    }
    const onread = { buffer: discarded, callback: (): boolean => (onRing(), true) };
    const options = { fd: this.fd, readable: true, writable: false, onread };
    this.socket = new Socket(options).unref();
  }

  ring(member: number): void {
    try {
      writeSync(this.descriptorOf(member), RING);
    } catch {
      // Its FIFO is full or gone, or we are out of descriptors; its patrol covers for that.
    }
  }

  listen(): void {
    // The socket always does.
  }

  sleep(timeout: number): void {
    if (libc().poll(Int32Array.of(this.fd, POLLIN), 1, Math.max(0, Math.ceil(timeout))) > 0) {
      readSync(this.fd, discarded);
    }
  }

  close(): void {
    this.socket.destroy();
    removeBell(this.proof);
    for (const { fd } of this.others.values()) closeSync(fd);
    this.others.clear();
  }

  private proofOf(member: number): number {
    const { words, layout } = this.region;
    return Atomics.load(words, layout.record(member) + Member.Proof);
  }

  private descriptorOf(member: number): number {
    const proof = this.proofOf(member);
    const known = this.others.get(member);
    if (known?.proof === proof) return known.fd;
    if (known) closeSync(known.fd);
    this.others.delete(member);

    const fd = openSync(bellPath(proof), OPEN_FLAGS);
    if (!fstatSync(fd).isFIFO()) {
      closeSync(fd);
      return -1;
    }
    this.others.set(member, { proof, fd });
    return fd;
  }
}
