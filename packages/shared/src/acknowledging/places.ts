import { commit } from '../layout/commit.js';
import { Cell, Header, Place } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import { Kind } from '../values/payload.js';

/**
 * A ring of cell numbers, and so both the queue and the list of free cells. From the head to the
 * tail it names the queued events' cells, and from there to one lap beyond `Freed` the free ones.
 * A cell that it does not name is taken and not yet acknowledged.
 */
export class Places {
  readonly count: number;
  private readonly words: Int32Array;
  private readonly places: number;
  private readonly cells: number;

  constructor({ words, layout }: Region) {
    this.words = words;
    this.count = layout.cellCount;
    this.places = layout.places;
    this.cells = layout.cells;
  }

  /** The first word of a position's place. */
  at(position: number): number {
    return this.places + (position & (this.count - 1)) * Place.Words;
  }

  cellNumberAt(position: number): number {
    return this.words[this.at(position) + Place.Cell] ^ (position & (this.count - 1));
  }

  /** The first word of a cell. */
  cell(cellNumber: number): number {
    return this.cells + cellNumber * Cell.Words;
  }

  /** Needs the take lock. One word gives back all the cells, and their bytes. */
  free(cellNumbers: readonly number[]): void {
    const { words } = this;
    let freed = words[Header.Freed];
    let bytes = words[this.at(freed - 1) + Place.FreedBytes];
    for (const cellNumber of cellNumbers) {
      const cell = this.cell(cellNumber);
      const kind: Kind = words[cell + Cell.Tag] & 0xff;
      if (kind > Kind.Number) bytes = (bytes + words[cell + Cell.Value]) | 0;
      const place = this.at(freed);
      words[place + Place.Cell] = cellNumber ^ (freed & (this.count - 1));
      words[place + Place.FreedBytes] = bytes;
      freed = (freed + 1) | 0;
    }
    commit(words, Header.Freed, freed);
  }
}
