/** One Unicode version's data. Each member maps code points to lists of numbers. */
export interface PackedTables {
  /** Simple case mappings. */
  upper: string;
  lower: string;
  /** Full case folding. */
  fold: string;
  /** Combining classes other than 0. */
  classes: string;
  /** One step of decomposition. */
  canonical: string;
  compatibility: string;
  /** For the second half of a pair: each first half, followed by the composite. */
  pairs: string;
}

const PAGE_BITS = 8;
const RADIX = 26;
const CAPITAL_A = 0x41;
const SMALL_A = 0x61;

/**
 * A packed table, of which each page of 256 code points is unpacked on first use.
 *
 * A page starts a line with its decimal number and a colon. Then come numbers in base 26, least
 * significant digit first, whose last digit is a capital letter. A record is the distance from the
 * previous code point, the length of its list, and each value as a zigzag difference from the last
 * one that stood in an odd place of a list, or in an even one, as it does.
 */
export class Table {
  private readonly lists = new Map<number, number[]>();
  private readonly unpackedPages = new Set<number>();

  constructor(private readonly packed: string) {}

  get(point: number): readonly number[] | undefined {
    const page = point >> PAGE_BITS;
    if (!this.unpackedPages.has(page)) this.unpack(page);
    return this.lists.get(point);
  }

  private unpack(page: number): void {
    this.unpackedPages.add(page);
    const heading = `\n${page}:`;
    const start = this.packed.indexOf(heading);
    if (start < 0) return;

    const numbers = readNumbers(this.packed.slice(start + heading.length));
    const last = [0, 0];
    for (let at = 0, point = page << PAGE_BITS; at < numbers.length;) {
      point += numbers[at++];
      const list = new Array<number>(numbers[at++]);
      for (let place = 0; place < list.length; place++) {
        const zigzag = numbers[at++];
        list[place] = last[place & 1] += (zigzag >>> 1) ^ -(zigzag & 1);
      }
      this.lists.set(point, list);
    }
  }
}

/** The numbers up to the next page's heading. */
function readNumbers(text: string): number[] {
  const letters = text.split(/\d/, 1)[0].replaceAll('\n', '');
  const numbers: number[] = [];
  for (let at = 0, value = 0, weight = 1; at < letters.length; at++) {
    const letter = letters.charCodeAt(at);
    if (letter >= SMALL_A) {
      value += (letter - SMALL_A) * weight;
      weight *= RADIX;
    } else {
      numbers.push(value + (letter - CAPITAL_A) * weight);
      value = 0;
      weight = 1;
    }
  }
  return numbers;
}
