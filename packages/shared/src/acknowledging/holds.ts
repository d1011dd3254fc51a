import { commit } from '../layout/commit.js';
import { Cell, Header, Hold } from '../layout/layout.js';
import type { Region } from '../layout/region.js';
import { WordList } from '../layout/word-list.js';
import type { Places } from './places.js';

/** The low bits of a state: one more than the holder's index, or {@link RETURNED}. */
const HOLDER = 0x1ff;
const RETURNED = 0x1ff;
const DELIVERY_SHIFT = 9;
const MOST_DELIVERIES = 2 ** 22 - 1;

/**
 * Who holds each taken event, by its cell's number. Every change needs the take lock. The states are
 * the truth; the list and count of returned events can be rebuilt from them.
 */
export class Holds {
  private readonly words: Int32Array;
  private readonly holds: number;
  private readonly returned: WordList;

  constructor(
    { words, layout }: Region,
    private readonly places: Places,
  ) {
    this.words = words;
    this.holds = layout.holds;
    this.returned = new WordList(words, Header.ReturnedList, Hold.ReturnedLinks);
  }

  /** The first word of a cell's record. */
  at(cellNumber: number): number {
    return this.holds + cellNumber * Hold.Words;
  }

  deliveriesOf(cellNumber: number): number {
    return this.words[this.at(cellNumber) + Hold.State] >> DELIVERY_SHIFT;
  }

  /** Makes `member` the holder of the first `count` returned events, whose cells begin `taken`. */
  takeReturned(member: number, count: number, taken: number[]): void {
    const { words, returned } = this;
    for (let index = 0; index < count; index++) {
      const hold = returned.first;
      const cellNumber = (hold - this.holds) / Hold.Words;
      const deliveries = Math.min(this.deliveriesOf(cellNumber) + 1, MOST_DELIVERIES);
      Atomics.store(words, hold + Hold.State, (deliveries << DELIVERY_SHIFT) | (member + 1));
      returned.remove(hold);
      taken[index] = cellNumber;
    }
    Atomics.sub(words, Header.ReturnedCount, count);
  }

  /** The same for new events, whose cells end `taken`. The states count once the head has moved. */
  takeNew(member: number, count: number, taken: number[]): void {
    const { words, places } = this;
    const head = words[Header.Head];
    const first = taken.length - count;
    const state = (1 << DELIVERY_SHIFT) | (member + 1);
    for (let index = 0; index < count; index++) {
      const cellNumber = places.cellNumberAt(head + index);
      const hold = this.at(cellNumber);
      words[hold + Hold.State] = state;
      words[hold + Hold.Mark] = 0;
      taken[first + index] = cellNumber;
    }
    commit(words, Header.Head, head + count);
  }

  acknowledge(cellNumbers: readonly number[]): void {
    this.places.free(cellNumbers);
    for (const cellNumber of cellNumbers) this.words[this.at(cellNumber) + Hold.State] = 0;
  }

  /** Lists the events for another delivery, in the order in which they were sent. */
  giveBack(cellNumbers: number[]): void {
    const { words, places } = this;
    const tail = Atomics.load(words, Header.Tail);
    const age = (cellNumber: number): number =>
      (tail - words[places.cell(cellNumber) + Cell.Position]) >>> 0;
    for (const cellNumber of cellNumbers.sort((a, b) => age(b) - age(a))) {
      const hold = this.at(cellNumber);
      Atomics.or(words, hold + Hold.State, RETURNED);
      this.returned.push(hold);
    }
    Atomics.add(words, Header.ReturnedCount, cellNumbers.length);
  }

  giveBackAllOf(member: number): void {
    this.giveBack(this.findAll(member + 1));
  }

  /** Mends what a holder of the take lock may have left half done. */
  repair(): void {
    const { words, places } = this;
    const end = (words[Header.Freed] + places.count) | 0;
    for (let position = words[Header.Head]; position !== end; position = (position + 1) | 0) {
      const state = this.at(places.cellNumberAt(position)) + Hold.State;
      if (words[state] !== 0) words[state] = 0;
    }
    this.returned.clear();
    Atomics.store(words, Header.ReturnedCount, 0);
    this.giveBack(this.findAll(RETURNED));
  }

  private findAll(holder: number): number[] {
    const { words } = this;
    const found: number[] = [];
    let unseen = (words[Header.Head] - words[Header.Freed]) | 0;
    for (let cellNumber = 0; unseen > 0 && cellNumber < this.places.count; cellNumber++) {
      const state = words[this.at(cellNumber) + Hold.State];
      if (state !== 0) unseen--;
      if ((state & HOLDER) === holder) found.push(cellNumber);
    }
    return found;
  }
}
