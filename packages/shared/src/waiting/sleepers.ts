import type { WaitClaim } from '@ports/core/memory';
import { Header, Member } from '../layout/layout.js';
import type { Bell } from '../members/backend.js';
import type { Members } from '../members/members.js';

export type SleeperSet = Header.EventSleepers | Header.RoomSleepers;

/** What there is to wait for. */
export interface Supply {
  pendingFor(member: number): number;
  /** Whether `need` events are there, or some are and no more can come until they are taken. */
  hasEnoughFor(member: number, need: number): boolean;
}

/**
 * Who waits for what, and whom to wake. A member sets its bit and then looks at the port again;
 * whoever changes the port looks at the bits afterwards. So one of the two always notices.
 */
export class Sleepers {
  private readonly own: number;

  constructor(
    private readonly words: Int32Array,
    private readonly members: Members,
    private readonly bell: Bell,
    private readonly supply: Supply,
  ) {
    this.own = members.record(members.self);
  }

  publish(claim: WaitClaim | undefined): void {
    const { words, own } = this;
    if (claim) {
      words[own + Member.Need] = Math.max(1, claim.need);
      words[own + Member.Max] = claim.max;
      words[own + Member.Ticket] = claim.ticket;
      words[own + Member.PassedOver] = claim.ticket - 1;
    }
    Atomics.exchange(words, own + Member.Want, claim ? claim.want : 0);
  }

  setObserving(observing: boolean): void {
    Atomics.store(this.words, this.own + Member.Observing, Number(observing));
  }

  enter(set: SleeperSet): void {
    const { self } = this.members;
    Atomics.or(this.words, set + (self >> 5), 1 << self);
  }

  /** Returns whether the member was in the set. */
  remove(set: SleeperSet, member: number): boolean {
    return (Atomics.and(this.words, set + (member >> 5), ~(1 << member)) & (1 << member)) !== 0;
  }

  /** Withdraws all that a member waits for. */
  forget(member: number): void {
    Atomics.store(this.words, this.members.record(member) + Member.Want, 0);
    this.remove(Header.EventSleepers, member);
    this.remove(Header.RoomSleepers, member);
  }

  wakeAll(set: SleeperSet): void {
    if (this.isEmpty(set)) return;
    for (let member = 0; member < this.members.limit; member++) {
      if (this.isOtherSleeper(set, member)) this.wake(set, member);
    }
  }

  /** Wakes observers, and the best-ranked sleeper whose claim is met. */
  wakeForEvents(): void {
    if (!this.isEmpty(Header.EventSleepers)) this.wakeBest();
  }

  /** The members whose claims are met and go before `claim`; none if there is enough for all. */
  rivalsOf({ want, ticket, max }: WaitClaim): number[] {
    const { words, members } = this;
    const rivals: number[] = [];
    let demand = max;
    for (let member = 0; member < members.limit; member++) {
      if (member === members.self || !this.goesBefore(member, want, ticket)) continue;
      const record = members.record(member);
      if (words[record + Member.PassedOver] === words[record + Member.Ticket]) continue;
      if (!this.isMet(member)) continue;
      demand += words[record + Member.Max];
      rivals.push(member);
    }
    return rivals.length > 0 && demand <= this.supply.pendingFor(members.self) ? [] : rivals;
  }

  ticketOf(member: number): number {
    return this.words[this.members.record(member) + Member.Ticket];
  }

  /** Nobody defers to this claim any more, until its member runs and renews it. */
  passOver(member: number, ticket: number): void {
    this.words[this.members.record(member) + Member.PassedOver] = ticket;
  }

  wake(set: SleeperSet, member: number): void {
    if (this.remove(set, member)) this.bell.ring(member);
  }

  private wakeBest(): void {
    const { words, members } = this;
    let best = -1;
    for (let member = 0; member < members.limit; member++) {
      if (!this.isOtherSleeper(Header.EventSleepers, member)) continue;
      if (words[members.record(member) + Member.Observing]) this.wake(Header.EventSleepers, member);
      else if (this.isMet(member)) best = this.better(best, member);
    }
    if (best >= 0) this.wake(Header.EventSleepers, best);
  }

  /** Plain reads will do: every change to the port ends in an atomic read-modify-write. */
  private isEmpty(set: SleeperSet): boolean {
    const { words } = this;
    let bits = words[set];
    for (let word = (words[Header.MemberLimit] - 1) >> 5; word > 0; word--)
      bits |= words[set + word];
    return bits === 0;
  }

  private isOtherSleeper(set: SleeperSet, member: number): boolean {
    return member !== this.members.self && (this.words[set + (member >> 5)] & (1 << member)) !== 0;
  }

  private isMet(member: number): boolean {
    const record = this.members.record(member);
    const { words } = this;
    return (
      words[record + Member.Want] > 0 &&
      this.supply.hasEnoughFor(member, words[record + Member.Need])
    );
  }

  private goesBefore(member: number, want: number, ticket: number): boolean {
    const theirs = this.words[this.members.record(member) + Member.Want];
    return theirs === want
      ? ((this.ticketOf(member) - ticket) | 0) < 0
      : theirs > 0 && theirs < want;
  }

  private better(best: number, member: number): number {
    if (best < 0) return member;
    const want = this.words[this.members.record(best) + Member.Want];
    return this.goesBefore(member, want, this.ticketOf(best)) ? member : best;
  }
}
