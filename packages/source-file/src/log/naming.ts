// What names say about rotation. They are only ever evidence beside stamps and contents: a file
// that came and went unseen has nothing else to tell which log it belongs to.
import { basename, extname } from 'node:path';
import type { RawPath } from '../disk/raw-path.js';
import type { Facts } from './facts.js';

const COMPRESSED = /\.(gz|bz2|xz|zst|lz4|lzma|lzo|br|zip|Z)$/;
const DATE = /[-_.]?\d{4}[-_.]?\d\d[-_.]?\d\d(?:[-_.T:]?\d+)*Z?/;
/** What differs from one rotation to the next: a number, or a long one in hexadecimal. */
const COUNTER = /((?=[a-f]*\d)[\da-f]{16,}|\d+)/;
/** A file that it is about to copy, and one that a writer made just before it could. */
const LOGROTATE = /\.tmp$|-\d{10}\.backup$/;
/** What programs keep beside a log. */
const SIDECAR = /\.(state|json|pos|offset|checkpoint|lock|lck|pid|te?mp|sw[op]|db|idx|meta)\b/;
const TOKEN = /\d+|[a-z]+|[^]/gi;
const MOST_TOKENS = 40;

export const isCompressedName = (name: RawPath): boolean => COMPRESSED.test(name);
export const uncompressed = (name: RawPath): RawPath => name.replace(COMPRESSED, '');
/** The same for all names that differ only in their counters. */
export const seriesOf = (name: RawPath): string =>
  uncompressed(name).replace(new RegExp(COUNTER, 'g'), '/');

/** Whether rotation gave `name` a word of its own, and not only a counter. */
export function addsWord(base: RawPath, name: RawPath): boolean {
  const lettersOf = (text: RawPath): string => seriesOf(text).replace(/[^a-z]/gi, '');
  return lettersOf(base) !== lettersOf(name);
}

/** What every name that was made from `base` contains. */
export const stemOf = (base: RawPath): RawPath => base.slice(0, base.length - extname(base).length);

export const isSidecar = (base: RawPath, name: RawPath): boolean =>
  SIDECAR.test(name.replace(base, '').replace(extname(base), ''));

/** A number at the end, a date anywhere, or one of logrotate's own names. */
export function isUsualRotation(base: RawPath, name: RawPath): boolean {
  const plain = uncompressed(name);
  if (plain === base) return plain !== name;
  return [/\.\d+$/, LOGROTATE, DATE, /^\d{4}[-_.\d]{4,}[-_.]/].some(
    (added) => plain.replace(added, '') === base,
  );
}

/** Where `name` has something added to `base`, if that is how they differ. */
export function additionTo(
  base: RawPath,
  name: RawPath,
): 'before' | 'inside' | 'after' | undefined {
  const plain = uncompressed(name);
  if (plain.startsWith(base)) return 'after';
  if (plain.endsWith(base)) return 'before';
  const extension = extname(base);
  const stem = stemOf(base);
  const added = plain.slice(stem.length, plain.length - extension.length);
  return plain === stem + added + extension && /^[^a-z]/i.test(added) ? 'inside' : undefined;
}

/** @param example A path that rotation has given to `base`, if one is known. */
export function isRotationOf(base: RawPath, name: RawPath, example: RawPath | undefined): boolean {
  if (example !== undefined && new Series(base, basename(example)).includes(name)) return true;
  return isUsualRotation(base, name);
}

/** The names that `name` could have been made from, by adding something in one place. */
export function* basesOf(name: RawPath): Iterable<RawPath> {
  const plain = uncompressed(name);
  if (plain !== name) yield plain;
  const tokens = plain.match(TOKEN) ?? [];
  if (tokens.length > MOST_TOKENS) return;
  for (let from = 0, start = 0; from < tokens.length; start += tokens[from++].length) {
    for (let to = from, end = start; to < tokens.length; to++) {
      end += tokens[to].length;
      yield plain.slice(0, start) + plain.slice(end);
    }
  }
}

/**
 * The names that rotation gives to `base`, told from one that it has given. Only the counters that
 * rotation added may differ: those of `base` itself tell it from other logs.
 */
export class Series {
  /** Text and counters by turns; `undefined` for a counter that may differ. */
  private readonly pattern: (string | undefined)[];

  constructor(base: RawPath, example: RawPath) {
    const own = base.split(COUNTER).filter((_, index) => index % 2 === 1);
    this.pattern = uncompressed(example)
      .split(COUNTER)
      .map((part, index) => (index % 2 === 0 ? part : part === own[0] ? own.shift() : undefined));
  }

  /** The longest text that is in every one of the names. */
  get common(): string {
    const fixed = this.pattern.map((part) => part ?? '/').join('');
    return fixed.split('/').reduce((a, b) => (b.length > a.length ? b : a));
  }

  includes(name: RawPath): boolean {
    const { pattern } = this;
    if (!name.startsWith(pattern[0]!)) return false;
    const parts = uncompressed(name).split(COUNTER);
    return (
      parts.length === pattern.length &&
      pattern.every((part, at) => (part ?? parts[at]) === parts[at])
    );
  }
}

/** A file to be put in order. */
export interface Aged {
  readonly name: RawPath;
  readonly facts: Pick<Facts, 'began' | 'modified'>;
}

const numberIn = (name: RawPath): bigint => BigInt(uncompressed(name).replace(/\D/g, ''));
const compareNumbers = (a: RawPath, b: RawPath): number =>
  Math.sign(Number(numberIn(a) - numberIn(b)));

/** 1 if the numbers in a series rise with time, -1 if they fall. */
function directionOf(series: readonly Aged[], older: RawPath | undefined): number {
  const sorted = series.toSorted((a, b) => compareNumbers(a.name, b.name));
  const trend = (files: readonly Aged[]): number => {
    const [first, last] = [files[0], files.at(-1)];
    return last && last.name !== first.name
      ? Math.sign(last.facts.modified - first.facts.modified)
      : 0;
  };
  // Compression may have set new stamps, which compare only among themselves.
  const byStamps =
    trend(sorted.filter(({ name }) => isCompressedName(name))) ||
    trend(sorted.filter(({ name }) => !isCompressedName(name)));
  const ends = older === undefined ? [] : [sorted[0], sorted.at(-1)!];
  const byOlder = Math.sign(ends.reduce((sum, { name }) => sum + compareNumbers(name, older!), 0));
  return byOlder || byStamps || (/\.\d{1,3}$/.test(uncompressed(sorted[0].name)) ? -1 : 1);
}

/**
 * Oldest first. Stamps are coarse, and late writers, copying and compression each upset one of
 * them, so the numbers in the names decide unless both stamps are clear and agree.
 * @param older The name of a file that is older than all of them.
 */
export function sortByAge<File extends Aged>(files: readonly File[], older?: RawPath): File[] {
  const keys = new Map(files.map((file) => [file, seriesOf(file.name)]));
  const directions = new Map<string, number>();
  const byName = (a: File, b: File): number => {
    const key = keys.get(a)!;
    if (key !== keys.get(b)) {
      return Number(isUsualRotation(a.name, b.name)) - Number(isUsualRotation(b.name, a.name));
    }
    if (!directions.has(key)) {
      const series = files.filter((file) => keys.get(file) === key);
      directions.set(
        key,
        directionOf(series, older && seriesOf(older) === key ? older : undefined),
      );
    }
    return directions.get(key)! * compareNumbers(a.name, b.name);
  };
  return files.toSorted((a, b) => {
    // It waits to be copied, and the copy of the file before it was made after its birth.
    const byStage = Number(a.name.endsWith('.tmp')) - Number(b.name.endsWith('.tmp'));
    if (byStage !== 0) return byStage;
    const byBirth = Math.sign(a.facts.began - b.facts.began);
    const byWrite = Math.sign(a.facts.modified - b.facts.modified);
    const isClear = byBirth * byWrite > 0 && !isCompressedName(a.name) && !isCompressedName(b.name);
    return isClear ? byBirth : byName(a, b) || byBirth || byWrite;
  });
}
