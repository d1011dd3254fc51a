import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';

/** Tells files apart, even one that has been given a removed file's inode. */
export function identify({ dev, ino, birthtimeNs }: BigIntStats): string {
  return `${dev}:${ino}:${birthtimeNs}`;
}

/** One of the files that have borne a followed name, held open so that no rename can hide it. */
export class Generation {
  /** The next byte to print. */
  offset = 0;
  /** The bytes just before {@link offset}. If they change, the file has been rewritten. */
  landmark: Buffer | undefined = undefined;
  /** When it last had the name or gave data, on the monotonic clock. */
  activeAt = performance.now();

  private constructor(
    readonly fd: number,
    /** As it was when it was opened. */
    readonly opened: BigIntStats,
  ) {}

  /** @throws The system's error, or one for what is no regular file. */
  static open(path: string): Generation {
    // Without O_NONBLOCK, opening a FIFO would wait for a writer.
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    const stats = fstatSync(fd, { bigint: true });
    if (stats.isFile()) return new Generation(fd, stats);
    closeSync(fd);
    throw new Error(stats.isDirectory() ? 'Is a directory' : 'Not a regular file');
  }

  stat(): BigIntStats {
    return fstatSync(this.fd, { bigint: true });
  }

  /** An open file's inode cannot be reused, so the number is enough. */
  is({ dev, ino }: BigIntStats): boolean {
    return dev === this.opened.dev && ino === this.opened.ino;
  }

  beginsLike(other: Generation): boolean {
    return this.head().equals(other.head());
  }

  close(): void {
    closeSync(this.fd);
  }

  private head(): Buffer {
    const buffer = Buffer.allocUnsafe(4096);
    return buffer.subarray(0, readSync(this.fd, buffer, 0, buffer.length, 0));
  }
}
