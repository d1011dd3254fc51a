import { damaged } from './header.js';
import { Header, type Layout, MAX_MEMBERS, MAX_NAMES } from './layout.js';

/** A port's memory, seen as words, floats and bytes. */
export class Region {
  readonly words: Int32Array;
  readonly floats: Float64Array;
  readonly bytes: Buffer;

  /** @throws `EPROTO` if the counters are impossible; `what` names the memory in it. */
  constructor(
    buffer: ArrayBufferLike,
    readonly layout: Layout,
    what: string,
  ) {
    if (buffer.byteLength !== layout.byteLength) throw damaged(what);
    // A mapped file's buffer is growable, and views without a length are slow on that.
    this.words = new Int32Array(buffer, 0, buffer.byteLength / 4);
    this.floats = new Float64Array(buffer, 0, buffer.byteLength / 8);
    this.bytes = Buffer.from(buffer, 0, buffer.byteLength);
    if (!this.isPlausible()) throw damaged(what);
  }

  get createdAt(): number {
    return this.floats[Header.CreatedAt / 2];
  }

  private hasPlausibleHolds(): boolean {
    const { words, layout } = this;
    const [earlyTail, reclaimed, freed, head] = [
      Header.Tail,
      Header.Reclaimed,
      Header.Freed,
      Header.Head,
    ].map((word) => Atomics.load(words, word));
    return (
      ((earlyTail - reclaimed) | 0) <= layout.maxEvents &&
      ((freed - reclaimed) | 0) >= 0 &&
      ((head - freed) | 0) >= 0 &&
      words[Header.ReturnedCount] >>> 0 <= layout.maxEvents
    );
  }

  private isPlausible(): boolean {
    const { words, layout } = this;
    const within = (word: number, limit: number): boolean => words[word] >>> 0 <= limit;
    // Others may be moving both ends, and each bound holds only in one order of reading.
    const earlyHead = Atomics.load(words, Header.Head);
    const tail = Atomics.load(words, Header.Tail);
    const lateHead = Atomics.load(words, Header.Head);
    return (
      ((tail - earlyHead) | 0) >= 0 &&
      ((tail - lateHead) | 0) <= layout.maxEvents &&
      (!layout.acknowledge || this.hasPlausibleHolds()) &&
      within(Header.MemberLimit, MAX_MEMBERS) &&
      within(Header.NameCount, MAX_NAMES) &&
      within(Header.DescriptorLimit, layout.entryCount) &&
      within(Header.ReadyDescriptors, layout.entryCount) &&
      words.subarray(layout.held, layout.members).every((held) => held >>> 0 <= layout.maxEvents)
    );
  }
}
