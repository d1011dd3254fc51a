import { Cell } from './entry.js';
import type { Unicode } from '../unicode/unicode.js';
import { encode, widthOf } from '../base/utf8.js';

export const cellClass = (cell: number): number => cell >> Cell.ClassShift;
export const cellComposesBackward = (cell: number): boolean => (cell & Cell.ComposesBackward) !== 0;

const USUAL_CAPACITY = 256;
/** Insertion sort is quadratic, so longer runs of marks go to the built-in stable sort. */
const SHORT_RUN = 32;

/** Collects decomposed code points, puts them in canonical order and, if asked, composes them. */
export class Normalizer {
  private cells = new Int32Array(USUAL_CAPACITY);
  private length = 0;
  /** Cells before this one are final. */
  private settled = 0;

  constructor(
    private readonly unicode: Unicode,
    private readonly composing: boolean,
  ) {}

  /** Starts afresh, and lets go of the memory that a huge sequence took. */
  clear(): void {
    if (this.cells.length > USUAL_CAPACITY) this.cells = new Int32Array(USUAL_CAPACITY);
    this.length = this.settled = 0;
  }

  push(cell: number): void {
    if (this.length === this.cells.length) {
      const larger = new Int32Array(this.length * 2);
      larger.set(this.cells);
      this.cells = larger;
    }
    this.cells[this.length++] = cell;
  }

  /** Whether a cell of class 0 would compose with the end of what has been collected. */
  absorbs(cell: number): boolean {
    this.normalize();
    // Nothing moves or composes across the cell to come, so only its neighbour can still change.
    this.settled = this.length - 1;
    return (
      this.unicode.compose(this.cells[this.settled] & Cell.PointMask, cell & Cell.PointMask) !== 0
    );
  }

  /** Normalizes, and returns the size of the result in bytes. */
  finish(): number {
    this.normalize();
    let size = 0;
    for (let at = 0; at < this.length; at++) size += widthOf(this.cells[at] & Cell.PointMask);
    return size;
  }

  /** Normalizes, and returns the result as code points. */
  finishPoints(): number[] {
    this.normalize();
    const points: number[] = [];
    for (let at = 0; at < this.length; at++) points.push(this.cells[at] & Cell.PointMask);
    return points;
  }

  writeTo(bytes: Uint8Array, position: number): void {
    for (let at = 0; at < this.length; at++) {
      position = encode(this.cells[at] & Cell.PointMask, bytes, position);
    }
  }

  private normalize(): void {
    if (this.length - this.settled < 2) return;
    this.reorder();
    if (this.composing) this.compose();
  }

  private reorder(): void {
    const { cells, length } = this;
    for (let start = this.settled, end = start; start < length; start = ++end) {
      while (end < length && cellClass(cells[end]) !== 0) end++;
      if (end - start > 1) sortMarks(cells, start, end);
    }
  }

  private compose(): void {
    const { cells, length } = this;
    let kept = this.settled;
    let starter = -1;
    let lastClass = 0;
    for (let at = kept; at < length; at++) {
      const cell = cells[at];
      const ownClass = cellClass(cell);
      const reachesStarter = starter >= 0 && (starter === kept - 1 || lastClass < ownClass);
      if (reachesStarter && cellComposesBackward(cell)) {
        const composite = this.unicode.compose(
          cells[starter] & Cell.PointMask,
          cell & Cell.PointMask,
        );
        if (composite !== 0) {
          cells[starter] = composite;
          continue;
        }
      }
      if (ownClass === 0) starter = kept;
      lastClass = ownClass;
      cells[kept++] = cell;
    }
    this.length = kept;
  }
}

function sortMarks(cells: Int32Array, start: number, end: number): void {
  if (end - start > SHORT_RUN) {
    cells.subarray(start, end).sort((a, b) => cellClass(a) - cellClass(b));
    return;
  }
  for (let next = start + 1; next < end; next++) {
    const cell = cells[next];
    let at = next;
    for (; at > start && cellClass(cells[at - 1]) > cellClass(cell); at--)
      cells[at] = cells[at - 1];
    cells[at] = cell;
  }
}
