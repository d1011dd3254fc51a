import { U8_TEXTPREP_NFKD, U8_TEXTPREP_TOLOWER, U8_TEXTPREP_TOUPPER } from '../base/constants.js';
import { Cell, Entry, ENTRY_COUNT, Head } from './entry.js';
import { CASE_BITS, COMPOSE_BIT, FORM_BITS } from '../base/flags.js';
import { extendsSyllable, isSyllable, splitSyllable } from '../unicode/hangul.js';
import { cellClass, cellComposesBackward, Normalizer } from './normalizer.js';
import { type Unicode, VERSIONS } from '../unicode/unicode.js';

/** Holds the longest result of one character, which is 33 bytes for U+FDFA. */
const result = new Uint8Array(36);
const resultWords = new DataView(result.buffer);

/**
 * One combination of case, form and version. It works out each character the first time that it
 * meets it, so start-up is short, and after that a character costs one look-up.
 */
export class Plan {
  readonly entries = new Int32Array(ENTRY_COUNT);
  /** Address 0 stays zero: it is the head of every plain character. */
  records = new Int32Array(1024);
  /** Added to ASCII, these set bit 7 from the first letter to flip on, and past the last. */
  readonly asciiFrom: number;
  readonly asciiPast: number;
  private readonly direction: 'upper' | 'lower' | undefined;
  readonly normalizing: boolean;
  readonly composing: boolean;
  /** For the sequence in hand. */
  readonly normalizer: Normalizer;
  private readonly compatibility: boolean;
  private readonly learner: Normalizer;
  private used = 1;

  constructor(
    flag: number,
    readonly unicode: Unicode,
  ) {
    this.direction =
      flag & U8_TEXTPREP_TOUPPER ? 'upper' : flag & U8_TEXTPREP_TOLOWER ? 'lower' : undefined;
    const firstLetter = this.direction === 'upper' ? 0x61 : 0x41;
    this.asciiFrom = (0x80 - firstLetter) * 0x01010101;
    this.asciiPast = this.asciiFrom - (this.direction ? 26 * 0x01010101 : 0);
    this.normalizing = (flag & FORM_BITS) !== 0;
    this.composing = (flag & COMPOSE_BIT) !== 0;
    this.compatibility = (flag & U8_TEXTPREP_NFKD) !== 0;
    this.normalizer = new Normalizer(unicode, this.composing);
    this.learner = new Normalizer(unicode, this.composing);
  }

  /** May replace `records`. */
  entryOf(point: number): number {
    return point < ENTRY_COUNT ? (this.entries[point] ||= this.learn(point)) : Entry.Plain;
  }

  /** Where in `records` the cells of a character that is not plain begin. */
  cellsAddress(entry: number): number {
    const resultWords = (((entry >> Entry.SizeShift) & Entry.SizeMask) + 3) >> 2;
    return (entry >> Entry.AddressShift) + 1 + resultWords;
  }

  private learn(point: number): number {
    const cells = this.expand(point);
    const kind: Entry = this.classify(point, cells);
    if (kind === Entry.Opens && cells.length === 1 && cells[0] === point) return Entry.Plain;

    this.learner.clear();
    for (const cell of cells) this.learner.push(cell);
    const size = this.learner.finish();
    this.learner.writeTo(result, 0);

    const address = this.used;
    // The data lists the marks of one character in canonical order.
    const classes =
      cellClass(cells[0]) | (cellClass(cells[cells.length - 1]) << Head.LastClassShift);
    this.append(classes | (cells.length << Head.CountShift));
    for (let at = 0; at < size; at += 4) this.append(resultWords.getInt32(at, true));
    for (const cell of cells) this.append(cell);
    return kind | (size << Entry.SizeShift) | (address << Entry.AddressShift);
  }

  /** Maps case, then decomposes. */
  private expand(point: number): number[] {
    const mapped = this.direction ? this.unicode.mapCase(point, this.direction) : point;
    if (!this.normalizing) return [mapped];
    // No other character decomposes to a syllable, and composing would only put one together again.
    if (isSyllable(mapped) && !this.composing) return splitSyllable(mapped);
    const points: number[] = [];
    this.unicode.decompose(mapped, this.compatibility, points);
    return points.map((part) => this.cellOf(part));
  }

  private cellOf(point: number): number {
    const backward = this.composing && this.unicode.composesBackward(point);
    const combiningClass = this.unicode.classOf(point);
    return point | (backward ? Cell.ComposesBackward : 0) | (combiningClass << Cell.ClassShift);
  }

  private classify(point: number, cells: number[]): number {
    if (!this.normalizing) return Entry.Opens;
    const pairs = cells.length === 1 ? Entry.Pairs : 0;
    if (cellClass(cells[0]) !== 0 || this.unicode.classOf(point) !== 0) {
      return Entry.Mark | (cells.some(cellComposesBackward) ? pairs : Entry.Appends);
    }
    if (cellComposesBackward(cells[0])) return pairs;
    return extendsSyllable(point) ? Entry.Appends : Entry.Opens;
  }

  private append(word: number): void {
    if (this.used === this.records.length) {
      const larger = new Int32Array(this.used * 2);
      larger.set(this.records);
      this.records = larger;
    }
    this.records[this.used++] = word;
  }
}

const PLAN_BITS = CASE_BITS | FORM_BITS;
const plans = VERSIONS.map(() => new Array<Plan | undefined>(PLAN_BITS + 1));

/** The flag must not be contradictory, and the version must exist. */
export function planFor(flag: number, version: number): Plan {
  return (plans[version][flag & PLAN_BITS] ??= new Plan(flag, VERSIONS[version]));
}
