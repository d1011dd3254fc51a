import fs from 'node:fs';
import { dirname } from 'node:path';
import { childOf, type RawPath, toNative } from '../disk/raw-path.js';
import { walk } from '../disk/walk.js';
import { StampedFile } from '../file/file-obj.js';
import { Refusal, SYSCALL } from './errors.js';
import { tryLstat, tryStat } from './facts.js';
import { openRotated } from './gzip-file.js';
import { checkRegular, OpenFile } from './open-file.js';

/** A followed path, and the rules for what it may lead to. */
export class LogPath {
  /** For listening to it. */
  readonly file: StampedFile;
  /** It has been a plain file, so a link in its place would lead somewhere unintended. */
  private refusesLink = false;
  private resolved: RawPath | undefined = undefined;

  /** @param inflates A compressed file is read as what it holds. */
  constructor(
    path: RawPath,
    private readonly inflates = false,
  ) {
    this.file = new StampedFile(SYSCALL, Buffer.from(path, 'latin1'), true);
  }

  get absolute(): RawPath {
    return StampedFile.rawPath(this.file);
  }

  /** With its links resolved, even if the last one dangles. It is kept until {@link forgetPlace}. */
  get place(): RawPath {
    if (this.resolved !== undefined) return this.resolved;
    const path = this.absolute;
    let last = path;
    const found = walk(path, true, (directory, name) => (last = childOf(directory.path, name)));
    return (this.resolved = found?.path ?? (tryStat(dirname(path)) ? last : path));
  }

  forgetPlace(): void {
    this.resolved = undefined;
  }

  /** @throws The system's error, or a {@link Refusal}. */
  stat(): fs.BigIntStats {
    const path = this.absolute;
    this.refusesLink ||= tryLstat(path)?.isFile() === true;
    const stats = (this.refusesLink ? fs.lstatSync : fs.statSync)(toNative(path), { bigint: true });
    if (stats.isSymbolicLink()) throw new Refusal('ELOOP', 'Replaced by a symbolic link');
    checkRegular(stats);
    return stats;
  }

  /** @throws As {@link stat}. */
  open(): OpenFile {
    // Merely opening a FIFO or a device has its effects.
    this.stat();
    const followsLink = !this.refusesLink;
    return this.inflates
      ? openRotated(this.absolute, followsLink)
      : new OpenFile(this.absolute, followsLink);
  }
}
