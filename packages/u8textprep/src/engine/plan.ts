import { U8_TEXTPREP_NFKD } from '../base/constants.js';
import { COMPOSE_BIT, FORM_BITS } from '../base/flags.js';
import { decode, widthOf } from '../base/utf8.js';
import { foldCaseless, IOTA_SUBSCRIPT } from '../unicode/caseless.js';
import { extendsSyllable, isSyllable, splitSyllable } from '../unicode/hangul.js';
import type { LetterCase, Unicode } from '../unicode/unicode.js';
import { Cell, Entry, ENTRY_COUNT, Head } from './entry.js';
import { cellClass, cellComposesBackward, Normalizer } from './normalizer.js';

/** Holds the longest result of one character, which is 33 bytes for U+FDFA. */
const result = /* @__PURE__ */ new Uint8Array(36);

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
  readonly normalizing: boolean;
  readonly composing: boolean;
  /** For the sequence in hand. */
  readonly normalizer: Normalizer;
  readonly compatibility: boolean;
  private readonly learner: Normalizer;
  private used = 1;

  /** Only the form bits of `flag` count. */
  constructor(
    readonly unicode: Unicode,
    readonly letterCase: LetterCase | undefined,
    flag: number,
  ) {
    const firstLetter = letterCase === 'upper' ? 0x61 : 0x41;
    this.asciiFrom = ((0x80 - firstLetter) * 0x01010101) | 0;
    this.asciiPast = (this.asciiFrom - (letterCase ? 26 * 0x01010101 : 0)) | 0;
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

  /** The class of the last cell of a character. */
  lastClass(entry: number): number {
    return (this.records[entry >> Entry.AddressShift] >> Head.LastClassShift) & Head.ClassMask;
  }

  /** Maps case, then decomposes. */
  cellsOf(points: readonly number[]): readonly number[] {
    const { unicode, letterCase, compatibility } = this;
    if (letterCase === 'fold' && this.normalizing) {
      points = foldCaseless(unicode, points, compatibility);
    } else if (letterCase) {
      points = unicode.mapCase(points, letterCase);
    }
    if (!this.normalizing) return points;
    const cells: number[] = [];
    for (const part of unicode.decompose(points, compatibility)) {
      // Composing would only put a syllable together again.
      if (isSyllable(part) && !this.composing) cells.push(...splitSyllable(part));
      else cells.push(this.cellOf(part));
    }
    return cells;
  }

  private learn(point: number): number {
    const cells = this.cellsOf([point]);
    const kind: Entry = this.classify(point, cells);
    if (kind === Entry.Opens && cells.length === 1 && cells[0] === point) return Entry.Plain;

    this.learner.clear();
    for (const cell of cells) this.learner.push(cell);
    const size = this.learner.finish();
    this.learner.writeTo(result, 0);

    const address = this.used;
    // The data lists the marks of one character in canonical order.
    const lastClass = this.foldsIota(point) ? Head.FoldedIota : cellClass(cells[cells.length - 1]);
    const classes = cellClass(cells[0]) | (lastClass << Head.LastClassShift);
    this.append(classes | (cells.length << Head.CountShift));
    for (let at = 0; at < size; at += 4) {
      this.append(
        result[at] | (result[at + 1] << 8) | (result[at + 2] << 16) | (result[at + 3] << 24),
      );
    }
    for (const cell of cells) this.append(cell);
    const stays = size === widthOf(point) && decode(result, 0) === point ? Entry.Stays : 0;
    return kind | stays | (size << Entry.SizeShift) | (address << Entry.AddressShift);
  }

  private cellOf(point: number): number {
    const backward = this.composing && this.unicode.composesBackward(point);
    const combiningClass = this.unicode.classOf(point);
    return point | (backward ? Cell.ComposesBackward : 0) | (combiningClass << Cell.ClassShift);
  }

  private foldsIota(point: number): boolean {
    if (this.letterCase !== 'fold' || !this.normalizing) return false;
    return this.unicode.decompose([point], this.compatibility).includes(IOTA_SUBSCRIPT);
  }

  private classify(point: number, cells: readonly number[]): number {
    if (!this.normalizing) return Entry.Opens;
    if (point === IOTA_SUBSCRIPT && this.letterCase === 'fold') return Entry.Mark;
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
