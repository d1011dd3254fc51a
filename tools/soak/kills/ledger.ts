import { closeSync, ftruncateSync, openSync } from 'node:fs';
import koffi from 'koffi';
import { BATCH } from './orders.js';

/** A sender stops here, so that its part of the ledger has a fixed size. */
export const MAX_SEQUENCE = 2 ** 22;
const MAX_PARTICIPANTS = 1100;

export const enum Tally {
  /** Set once the participant is attached and at work. */
  Started,
  /** Its sends that have returned. */
  Sent,
  Taken,
  /** Came again, as it may after a death or a nak. */
  Redelivered,
  Repeated,
  Torn,
  OutOfOrder,
  /** Set just before it is killed. */
  Killed,
  /** From here on, a sender and a sequence number for each event that it holds. */
  Held,
  Words = 32,
}

/** What is known of an event, in one bit each. */
export const enum Fact {
  Seen,
  /** Its consumer was done with it, and about to acknowledge it if the port wants that. */
  Finished,
  GivenBack,
  Count,
}

/** A batch, and one slow event. */
const MOST_HELD = BATCH + 1;

const FACTS = MAX_PARTICIPANTS * Tally.Words;
const BYTES = (FACTS + (MAX_PARTICIPANTS * MAX_SEQUENCE * Fact.Count) / 32) * 4;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const mmap = koffi.load(null).func('void *mmap(void *, size_t, int, int, int, int64_t)');

/** What everybody has done, in a sparse mapped file: a write to it outlives its writer. */
export class Ledger {
  private readonly words: Int32Array;

  constructor(path: string) {
    const fd = openSync(path, 'a+');
    ftruncateSync(fd, BYTES);
    this.words = new Int32Array(
      koffi.view(mmap(null, BYTES, PROT_READ_WRITE, MAP_SHARED, fd, 0), BYTES),
    );
    closeSync(fd);
  }

  get(participant: number, tally: Tally): number {
    return Atomics.load(this.words, participant * Tally.Words + tally);
  }

  count(participant: number, tally: Tally): void {
    this.words[participant * Tally.Words + tally]++;
  }

  total(tally: Tally): number {
    let sum = 0;
    for (let id = 0; id < MAX_PARTICIPANTS; id++) sum += this.get(id, tally);
    return sum;
  }

  /** Returns whether it was marked already. */
  mark(fact: Fact, sender: number, sequence: number): boolean {
    const bit = 1 << sequence;
    return (Atomics.or(this.words, wordOf(fact, sender, sequence), bit) & bit) !== 0;
  }

  /** Notes what a consumer holds in one of its places; without a sender, that it holds nothing. */
  hold(consumer: number, place: number, sender = -1, sequence = 0): void {
    const word = heldWord(consumer, place);
    this.words[word + 1] = sequence;
    Atomics.store(this.words, word, sender + 1);
  }

  /** Whether the event was given back, or held by one who was killed. Each reason serves once. */
  useReasonToRepeat(sender: number, sequence: number): boolean {
    const { words } = this;
    const bit = 1 << sequence;
    if (Atomics.and(words, wordOf(Fact.GivenBack, sender, sequence), ~bit) & bit) return true;
    for (let id = 0; id < MAX_PARTICIPANTS; id++) {
      if (!this.get(id, Tally.Killed)) continue;
      for (let place = 0; place < MOST_HELD; place++) {
        const word = heldWord(id, place);
        if (words[word] !== sender + 1 || words[word + 1] !== sequence) continue;
        this.hold(id, place);
        return true;
      }
    }
    return false;
  }

  /** How many of the sender's returned sends nobody has finished with. */
  unfinished(sender: number): number {
    let count = 0;
    for (let sequence = this.get(sender, Tally.Sent); sequence-- > 0;) {
      if ((this.words[wordOf(Fact.Finished, sender, sequence)] & (1 << sequence)) === 0) count++;
    }
    return count;
  }
}

const heldWord = (consumer: number, place: number): number =>
  consumer * Tally.Words + Tally.Held + 2 * place;

const wordOf = (fact: Fact, sender: number, sequence: number): number =>
  FACTS + (sender * (MAX_SEQUENCE / 32) + (sequence >> 5)) * Fact.Count + fact;
