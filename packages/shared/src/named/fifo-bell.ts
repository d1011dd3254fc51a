import { closeSync, fstatSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { becomesReadable, FIFO_FLAGS, makeFifo, openFifo } from '@ports/sys/fifo';
import { Member } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import type { Bell } from '../members/backend.js';
import { bellPath } from './paths.js';

const MAX_OPEN_BELLS = 16;
const RING = Buffer.of(1);
const discarded = Buffer.alloc(256);

/** The descriptors of others' FIFOs by proof, oldest first, for all of this thread's attachments. */
const openBells = new Map<number, number>();

function closeBellsBeyond(count: number): void {
  for (const [proof, fd] of openBells) {
    if (openBells.size <= count) return;
    openBells.delete(proof);
    closeSync(fd);
  }
}

function descriptorOf(directory: string, proof: number): number {
  const known = openBells.get(proof);
  if (known !== undefined) return known;
  closeBellsBeyond(MAX_OPEN_BELLS - 1);
  const fd = openSync(bellPath(directory, proof), FIFO_FLAGS);
  // After a plain stat of a FIFO, Node's next import would not resolve symbolic links.
  if (!fstatSync(fd, { bigint: true }).isFIFO()) {
    closeSync(fd);
    return -1;
  }
  openBells.set(proof, fd);
  return fd;
}

export function removeBell(directory: string, proof: number): void {
  try {
    if (proof !== 0) unlinkSync(bellPath(directory, proof));
  } catch {
    // It was never made, or is gone already.
  }
}

/** Each member sleeps on a FIFO of its own, because `Atomics.wait` does not cross processes. */
export class FifoBell implements Bell {
  private readonly proof: number;
  private readonly fd: number;
  private readonly socket: Socket;

  constructor(
    private readonly directory: string,
    private readonly region: Region,
    member: number,
    onRing: () => void,
  ) {
    this.proof = this.proofOf(member);
    const path = bellPath(directory, this.proof);
    makeFifo(path);
    try {
      this.fd = openFifo(path);
    } catch (error) {
      removeBell(directory, this.proof);
      throw error;
    }
    const onread = { buffer: discarded, callback: (): boolean => (onRing(), true) };
    const options = { fd: this.fd, readable: true, writable: false, onread };
    this.socket = new Socket(options).unref();
  }

  ring(member: number): void {
    try {
      writeSync(descriptorOf(this.directory, this.proofOf(member)), RING);
    } catch {
      // Its FIFO is full or gone, or we are out of descriptors; its patrol covers for that.
    }
  }

  listen(): void {
    // The socket always does.
  }

  sleep(timeout: number): void {
    if (becomesReadable(this.fd, timeout)) readSync(this.fd, discarded);
  }

  close(): void {
    this.socket.destroy();
    removeBell(this.directory, this.proof);
    closeBellsBeyond(0);
  }

  private proofOf(member: number): number {
    const { words, layout } = this.region;
    return Atomics.load(words, layout.record(member) + Member.Proof);
  }
}
