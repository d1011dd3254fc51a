import fs from 'node:fs';
import { type RawPath, toNative } from '../disk/raw-path.js';
import { Refusal } from './errors.js';
import { type Facts, factsOf, inodeOf } from './facts.js';

export const NOTHING: Buffer = Buffer.alloc(0);

const { O_NOCTTY, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } = fs.constants;

/** @throws A {@link Refusal} of what is no regular file. */
export function checkRegular(stats: fs.BigIntStats): void {
  if (stats.isDirectory()) throw new Refusal('EISDIR', 'Is a directory');
  if (!stats.isFile()) throw new Refusal('ENOTSUP', 'Not a regular file');
}

/** A regular file, held open so that no rename or removal can hide it. */
export class OpenFile {
  readonly fd: number;
  readonly inode: string;
  /** As of the last {@link measure}. */
  facts: Facts;
  readonly isCompressed: boolean = false;

  /** @throws The system's error, or a {@link Refusal}. */
  constructor(
    /** Where it was when it was opened. */
    readonly path: RawPath,
    followsLink = false,
  ) {
    // Without O_NONBLOCK, opening a FIFO would wait for a writer.
    const flags = O_RDONLY | O_NONBLOCK | O_NOCTTY | (followsLink ? 0 : O_NOFOLLOW);
    this.fd = fs.openSync(toNative(path), flags);
    try {
      const stats = fs.fstatSync(this.fd, { bigint: true });
      checkRegular(stats);
      this.facts = factsOf(stats);
    } catch (error) {
      fs.closeSync(this.fd);
      throw error;
    }
    this.inode = inodeOf(this.facts);
  }

  /** Of its contents, as of the last {@link measure}. */
  get length(): number {
    return this.facts.size;
  }

  measure(): Facts {
    return (this.facts = factsOf(fs.fstatSync(this.fd, { bigint: true })));
  }

  /** The bytes there, or as many of the first of them as can be had at once. */
  peek(position: number, length: number): Buffer {
    const buffer = Buffer.allocUnsafe(length);
    let filled = 0;
    for (let count = 1; count > 0 && filled < length; filled += count) {
      count = fs.readSync(this.fd, buffer, filled, length - filled, position + filled);
    }
    return buffer.subarray(0, filled);
  }

  /** The bytes there; fewer only at the end. `undefined` means: ask again after `onReady`. */
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  read(position: number, length: number, _onReady: () => void): Buffer | undefined {
    return this.peek(position, length);
  }

  /** Where it is now, or was when it was removed. Only Linux tells. */
  whereabouts(): RawPath | undefined {
    try {
      return fs.readlinkSync(`/proc/self/fd/${this.fd}`, 'latin1').replace(/ \(deleted\)$/, '');
    } catch {
      return undefined;
    }
  }

  close(): void {
    fs.closeSync(this.fd);
  }
}
