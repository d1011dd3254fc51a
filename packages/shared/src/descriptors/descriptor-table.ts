import { ValueFields } from '../layout/value-field.js';
import { DESCRIPTOR_BUCKETS, Entry, Header, Member } from '../layout/layout.js';
import type { Members } from '../members/members.js';
import type { Payload } from '../values/payload.js';
import type { Region } from '../layout/region.js';
import { WordList } from '../layout/word-list.js';

const enum State {
  Free,
  Idle,
  Ready,
}

/** What an entry says: an event, or a request to arm again. */
export interface Notice {
  source: number;
  object: number;
  events: number;
  payload: Payload;
}

/**
 * The associations that all threads of a process share, one entry each, named by its first word.
 * Unlike the ring's, its events can be withdrawn, and passed over by other processes.
 *
 * Only the counts may be read without the control lock. An entry's `State` and `Requested` are
 * the truth and are written last; the lists and counts can be rebuilt from them.
 */
export class DescriptorTable {
  readonly fields: ValueFields;
  private readonly words: Int32Array;
  private readonly free: WordList;
  private readonly ready: WordList;
  private readonly requests: WordList;

  constructor(
    private readonly region: Region,
    private readonly members: Members,
  ) {
    const { words } = region;
    this.words = words;
    this.fields = new ValueFields(region, Entry.Words - Entry.User, 'an association');
    this.free = new WordList(words, Header.FreeList, Entry.ChainLinks);
    this.ready = new WordList(words, Header.ReadyList, Entry.ReadyLinks);
    this.requests = new WordList(words, Header.RequestList, Entry.RequestLinks);
  }

  get capacity(): number {
    return this.region.layout.entryCount;
  }

  /** Counts the entries that ever became ready, wrapping. */
  get order(): number {
    return this.words[Header.DescriptorOrder];
  }

  get hasRequests(): boolean {
    return this.requests.first !== 0;
  }

  /** How many ready entries `taker` may have. */
  countReady(taker: number): number {
    const { words, members } = this;
    if (Atomics.load(words, Header.ReadyDescriptors) === 0) return 0;
    let count = 0;
    for (let owner = 0; owner < members.limit; owner++) {
      if (members.shareProcess(owner, taker)) count += words[members.record(owner) + Member.Ready];
    }
    return count;
  }

  /** The next ready entry that this attachment may have; for `undefined`, the oldest. */
  readyAfter(previous: number | undefined): number | undefined {
    const { ready } = this;
    let entry = previous === undefined ? ready.first : ready.after(previous);
    while (entry && !this.isOurProcess(entry)) entry = ready.after(entry);
    return entry || undefined;
  }

  /** This process's entry for the object, or 0. */
  find(source: number, object: number): number {
    const { words } = this;
    const chain = this.chainOf(object);
    for (let entry = chain.first; entry; entry = chain.after(entry)) {
      const matches =
        words[entry + Entry.Object] === object && words[entry + Entry.Source] === source;
      if (matches && this.isOurProcess(entry)) return entry;
    }
    return 0;
  }

  /** A new entry of this attachment's, or 0 if the descriptor table is full. */
  add(source: number, object: number): number {
    const { words } = this;
    const { entries, entryCount } = this.region.layout;
    let entry = this.free.first;
    if (entry) this.free.remove(entry);
    else if (words[Header.DescriptorLimit] >= entryCount) return 0;
    else entry = entries + words[Header.DescriptorLimit]++ * Entry.Words;
    words[entry + Entry.Owner] = this.members.self;
    words[entry + Entry.Source] = source;
    words[entry + Entry.Object] = object;
    Atomics.store(words, entry + Entry.State, State.Idle);
    this.chainOf(object).push(entry);
    return entry;
  }

  remove(entry: number): void {
    this.withdraw(entry);
    this.cancelRequest(entry);
    this.chainOf(this.words[entry + Entry.Object]).remove(entry);
    Atomics.store(this.words, entry + Entry.State, State.Free);
    this.free.push(entry);
  }

  removeAllOf(owner: number): void {
    for (const entry of this.allEntries()) {
      if (this.stateOf(entry) !== State.Free && this.ownerOf(entry) === owner) this.remove(entry);
    }
  }

  ownerOf(entry: number): number {
    return this.words[entry + Entry.Owner];
  }

  /** Where the ring's tail and the descriptor table's {@link order} were when it became ready. */
  placeOf(entry: number): { tail: number; order: number } {
    return { tail: this.words[entry + Entry.Mark], order: this.words[entry + Entry.Order] };
  }

  isReady(entry: number): boolean {
    return this.stateOf(entry) === State.Ready;
  }

  isRequested(entry: number): boolean {
    return this.words[entry + Entry.Requested] !== 0;
  }

  read(entry: number): Notice {
    const { words } = this;
    return {
      source: words[entry + Entry.Source],
      object: words[entry + Entry.Object],
      events: words[entry + Entry.Events],
      payload: this.fields.read(entry + Entry.User),
    };
  }

  /** Returns `false` if it is ready already, or is about to be armed afresh. */
  makeReady(entry: number, events: number, payload: Payload, ringTail: number): boolean {
    if (this.isReady(entry) || this.isRequested(entry)) return false;
    const { words } = this;
    this.write(entry, events, payload);
    words[entry + Entry.Mark] = ringTail;
    words[entry + Entry.Order] = words[Header.DescriptorOrder]++;
    Atomics.store(words, entry + Entry.State, State.Ready);
    this.listReady(entry);
    return true;
  }

  withdraw(entry: number): boolean {
    if (!this.isReady(entry)) return false;
    Atomics.store(this.words, entry + Entry.State, State.Idle);
    this.ready.remove(entry);
    this.countAsReady(entry, -1);
    return true;
  }

  /** Asks the owner to arm it again, which replaces any event or earlier request. */
  request(entry: number, events: number, payload: Payload): void {
    this.withdraw(entry);
    this.cancelRequest(entry);
    this.write(entry, events, payload);
    Atomics.store(this.words, entry + Entry.Requested, 1);
    this.requests.push(entry);
  }

  cancelRequest(entry: number): boolean {
    if (!this.isRequested(entry)) return false;
    Atomics.store(this.words, entry + Entry.Requested, 0);
    this.requests.remove(entry);
    return true;
  }

  /** Removes and returns the requests to this attachment. */
  takeRequests(): Notice[] {
    const notices: Notice[] = [];
    for (let entry = this.requests.first; entry; entry = this.requests.after(entry)) {
      if (this.ownerOf(entry) !== this.members.self) continue;
      notices.push(this.read(entry));
      this.cancelRequest(entry);
    }
    return notices;
  }

  /** Rebuilds the lists and counts, after a holder of the lock has died. */
  repair(): void {
    const { words, members } = this;
    const { buckets, entries } = this.region.layout;
    words.fill(0, buckets, entries);
    for (const list of [this.free, this.ready, this.requests]) list.clear();
    for (let owner = 0; owner < members.limit; owner++) {
      words[members.record(owner) + Member.Ready] = 0;
    }
    Atomics.store(words, Header.ReadyDescriptors, 0);

    const all = this.allEntries();
    for (const entry of all) {
      if (this.stateOf(entry) === State.Free) this.free.push(entry);
      else this.chainOf(words[entry + Entry.Object]).push(entry);
      if (this.isRequested(entry)) this.requests.push(entry);
    }
    all
      .filter((entry) => this.isReady(entry))
      .sort((a, b) => (words[a + Entry.Order] - words[b + Entry.Order]) | 0)
      .forEach((entry) => this.listReady(entry));
  }

  private write(entry: number, events: number, payload: Payload): void {
    this.words[entry + Entry.Events] = events;
    this.fields.write(entry + Entry.User, payload);
  }

  private listReady(entry: number): void {
    this.ready.push(entry);
    this.countAsReady(entry, 1);
  }

  private countAsReady(entry: number, change: 1 | -1): void {
    this.words[this.members.record(this.ownerOf(entry)) + Member.Ready] += change;
    Atomics.add(this.words, Header.ReadyDescriptors, change);
  }

  private stateOf(entry: number): State {
    return Atomics.load(this.words, entry + Entry.State);
  }

  private isOurProcess(entry: number): boolean {
    return this.members.shareProcess(this.ownerOf(entry), this.members.self);
  }

  private chainOf(object: number): WordList {
    const ends = this.region.layout.buckets + (object & (DESCRIPTOR_BUCKETS - 1)) * 2;
    return new WordList(this.words, ends, Entry.ChainLinks);
  }

  private allEntries(): number[] {
    const { entries } = this.region.layout;
    const length = this.words[Header.DescriptorLimit];
    return Array.from({ length }, (_, index) => entries + index * Entry.Words);
  }
}
