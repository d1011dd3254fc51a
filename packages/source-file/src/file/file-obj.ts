import { inspect } from 'node:util';
import { checkFlag, checkOptions, invalidArgument, showAs } from '@ports/core/validate';
import { AnchoredPath } from '../disk/anchored-path.js';
import { KERNEL_TICK } from '../disk/file-system.js';
import { FILE_ACCESS, FILE_ATTRIB, FILE_MODIFIED } from '../disk/flags.js';
import { checkPath, type RawPath, toNative, toRaw } from '../disk/raw-path.js';
import { isFifo, isSameFile, type Snapshot, snapshot } from '../disk/snapshot.js';

/**
 * A path, and the state in which the caller last saw it. The stamps are nanoseconds since the
 * epoch, as in a `bigint` stat. They may be assigned, and one that is `0n` is not compared.
 */
export interface FileObj {
  /** As it was given, turned into a string. */
  readonly path: string;
  /**
   * The path joined to the directory that was current at the time, under that directory's present
   * name, so it survives a `chdir` and a rename. It is a Buffer if it is not UTF-8, and so is
   * always fit to open.
   */
  readonly absolutePath: string | Buffer;
  /** Whether a symbolic link at the end of the path is followed. */
  readonly follow: boolean;
  atime: bigint;
  mtime: bigint;
  ctime: bigint;
  /**
   * Takes the stamps again. Call it before reading the file, and associate afterwards.
   * @throws `ENOENT`, `EACCES`, `ENOTDIR`, `ELOOP`, `ENAMETOOLONG`; the stamps then stay.
   */
  restat(): void;
}

export interface FileObjOptions {
  /** `false` means a symbolic link itself, as `FILE_NOFOLLOW` does. Default `true`. */
  follow?: boolean;
}

const STAMPS = ['atime', 'mtime', 'ctime'] as const;

export class StampedFile implements FileObj {
  readonly path: string;
  readonly follow: boolean;
  atime = 0n;
  mtime = 0n;
  ctime = 0n;
  readonly #anchored: AnchoredPath;
  #stamped: Snapshot | undefined;

  constructor(syscall: string, path: unknown, follow: boolean) {
    const given = checkPath(syscall, path);
    this.path = given.toString();
    this.follow = follow;
    this.#anchored = new AnchoredPath(syscall, toRaw(given));
  }

  get absolutePath(): string | Buffer {
    const raw = this.#anchored.absolute;
    const native = toNative(raw);
    return toRaw(native.toString()) === raw ? native.toString() : native;
  }

  restat(): void {
    const now = snapshot('stat', this.#anchored.absolute, this.follow);
    StampedFile.stamp(this, now);
    // Nothing listens between here and the association, so a write in that gap shows only if it
    // gets a stamp of its own.
    if (now.blindFor > 0 && now.blindFor <= KERNEL_TICK) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, now.blindFor);
    }
  }

  /** JSON has no form for a bigint, and an event should be fit to log. */
  toJSON(): object {
    return { ...this, ...Object.fromEntries(STAMPS.map((stamp) => [stamp, `${this[stamp]}`])) };
  }

  [inspect.custom](): object {
    const { path, follow, atime, mtime, ctime } = this;
    return showAs('FileObj', { path, follow, atime, mtime, ctime });
  }

  // The rest is static, so that the objects which users hold have only the public members.

  static rawPath(file: StampedFile): RawPath {
    return file.#anchored.absolute;
  }

  static stamp(file: StampedFile, now: Snapshot | undefined): void {
    file.#stamped = now;
    for (const stamp of STAMPS) file[stamp] = now?.[stamp] ?? 0n;
  }

  /** The bits whose stamps are set, and differ from the file as it is now. */
  static staleBits(file: StampedFile, now: Snapshot): number {
    if (isFifo(now)) return 0;
    const then = file.#stamped;
    const differs =
      then !== undefined &&
      (!isSameFile(then, now) ||
        then.size !== now.size ||
        // Stamps from within a long tick prove nothing. While it lasts, the watch has the doubt.
        (then.blindFor > KERNEL_TICK && now.blindFor === 0));
    let bits = 0;
    if (file.atime !== 0n && file.atime !== now.atime) bits |= FILE_ACCESS;
    if (file.mtime !== 0n && (differs || file.mtime !== now.mtime)) bits |= FILE_MODIFIED;
    if (file.ctime !== 0n && (differs || file.ctime !== now.ctime)) bits |= FILE_ATTRIB;
    return bits;
  }
}

/** @throws `EINVAL` unless `file` came from {@link fileObj} or a follower. */
export function checkFileObj(syscall: string, file: unknown): asserts file is StampedFile {
  if (!(file instanceof StampedFile)) {
    throw invalidArgument(syscall, 'object', 'what fileObj(path) returns', file);
  }
}

/** @throws `EINVAL` if a stamp was assigned anything but a bigint. */
export function checkStamps(syscall: string, file: FileObj): void {
  for (const stamp of STAMPS) {
    if (typeof file[stamp] === 'bigint') continue;
    throw invalidArgument(syscall, `object.${stamp}`, 'nanoseconds as a bigint', file[stamp]);
  }
}

/**
 * Takes a file's stamps now, for `port.associate` to compare. Holds no resource.
 * @throws `EINVAL`, `ENOENT`, `EACCES`, `ENOTDIR`, `ELOOP`, `ENAMETOOLONG`.
 */
export function fileObj(path: string | URL | Buffer, options?: FileObjOptions): FileObj {
  const { follow = true } = checkOptions('stat', options, ['follow']);
  checkFlag('stat', 'follow', follow);
  const file = new StampedFile('stat', path, follow);
  file.restat();
  return file;
}
