import { closeSync, ftruncateSync, openSync } from 'node:fs';
import koffi from 'koffi';

/** A sender stops here, so that its part of the ledger has a fixed size. */
export const MAX_SEQUENCE = 2 ** 22;
const MAX_PARTICIPANTS = 1100;

export const enum Tally {
  /** Set once the participant is attached and at work. */
  Started,
  /** Its sends that have returned. */
  Sent,
  Taken,
  Repeated,
  Torn,
  OutOfOrder,
  Words = 16,
}

const SEEN = MAX_PARTICIPANTS * Tally.Words;
const BYTES = (SEEN + (MAX_PARTICIPANTS * MAX_SEQUENCE) / 32) * 4;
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
  markSeen(sender: number, sequence: number): boolean {
    return (
      (Atomics.or(this.words, wordOf(sender, sequence), 1 << sequence) & (1 << sequence)) !== 0
    );
  }

  /** How many of the sender's returned sends nobody has seen. */
  unseen(sender: number): number {
    let unseen = 0;
    for (let sequence = this.get(sender, Tally.Sent); sequence-- > 0;) {
      if ((this.words[wordOf(sender, sequence)] & (1 << sequence)) === 0) unseen++;
    }
    return unseen;
  }
}

const wordOf = (sender: number, sequence: number): number =>
  SEEN + sender * (MAX_SEQUENCE / 32) + (sequence >> 5);
