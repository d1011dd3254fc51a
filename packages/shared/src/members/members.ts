import { PortError } from '@ports/core';
import { Header, type Layout, MAX_MEMBERS, Member } from '../layout/layout.js';
import type { Backend, Bell, Identity } from './backend.js';

/** Tokens of the living are positive. */
const FREE = 0;
const LEFT = -1;
const BEING_CLEARED = -2;

/** The identities of this thread's attachments. */
const ownIdentities = new Set<string>();
const keyOf = ({ token, proof }: Identity): string => `${token} ${proof}`;
const memberOf = (lockId: number): number => (lockId >>> 1) % MAX_MEMBERS;

/** The table of attachments, as one of them sees it. */
export class Members {
  /** This attachment's index. */
  readonly self: number;
  /** What it writes into a lock: never 0, and not the same as the record's earlier users'. */
  readonly lockId: number;
  /** Its record was taken over unswept, so the last user's traces are still to be undone. */
  succeededAnother = false;
  readonly bell: Bell;
  private readonly ownKey: string;
  private readonly words: Int32Array;
  private readonly layout: Layout;
  private readonly held: number;

  /** Joins. @throws `EAGAIN` if the table is full. */
  constructor(
    private readonly backend: Backend,
    onRing: () => void,
  ) {
    const { words, layout } = backend.region;
    this.words = words;
    this.layout = layout;
    this.held = layout.held;
    this.self = this.join();
    this.lockId = this.lockIdOf(this.self);
    this.ownKey = keyOf(this.identityOf(this.self));
    try {
      this.bell = backend.openBell(this.self, onRing);
    } catch (error) {
      this.leave();
      throw error;
    }
    ownIdentities.add(this.ownKey);
  }

  /** No member has this index or a higher one. */
  get limit(): number {
    return this.words[Header.MemberLimit];
  }

  /** Slots reserved by all members. There is no shared sum, which a death could leave wrong. */
  get heldSlots(): number {
    const { words, held } = this;
    let sum = 0;
    for (let member = words[Header.MemberLimit]; member-- > 0;) sum += words[held + member];
    return sum;
  }

  get count(): number {
    let count = 0;
    for (let member = 0; member < this.limit; member++) {
      if (this.identityOf(member).token > 0) count++;
    }
    return count;
  }

  /** The first word of a member's record. */
  record(member: number): number {
    return this.layout.record(member);
  }

  hold(change: 1 | -1): void {
    Atomics.add(this.words, this.held + this.self, change);
  }

  shareProcess(a: number, b: number): boolean {
    const { words } = this;
    const [first, second] = [this.record(a), this.record(b)];
    return (
      words[first + Member.Process] === words[second + Member.Process] &&
      words[first + Member.Namespace] === words[second + Member.Namespace]
    );
  }

  /** Whether the record is in use, by the living or by one that is gone. */
  isListed(member: number): boolean {
    return Atomics.load(this.words, this.record(member) + Member.Token) !== FREE;
  }

  /** Whether the member has closed or died, and its record still waits to be cleared. */
  isGone(member: number): boolean {
    return this.identityIfGone(member) !== undefined;
  }

  /** Whether the member that wrote `lockId` has closed or died. */
  hasGone(lockId: number): boolean {
    const member = memberOf(lockId);
    return this.lockIdOf(member) !== lockId || !this.isListed(member) || this.isGone(member);
  }

  /** Whether the call that wrote `lockId` can never go on: this thread is in another call now. */
  hasAbandoned(lockId: number): boolean {
    const key = keyOf(this.identityOf(memberOf(lockId)));
    return key === this.ownKey || ownIdentities.has(key) || this.hasGone(lockId);
  }

  /** Wakes the member that wrote `lockId`, so that it notices a lock that it has left behind. */
  remindHolder(lockId: number): void {
    this.bell.ring(memberOf(lockId));
  }

  /** Leaves the record for the next sweep to clear. No lock may be taken afterwards. */
  leave(): void {
    ownIdentities.delete(this.ownKey);
    Atomics.store(this.words, this.record(this.self) + Member.Token, LEFT);
  }

  /** Gives back all the capacity that a member has reserved. */
  releaseSlots(member: number): void {
    Atomics.exchange(this.words, this.held + member, 0);
  }

  /**
   * Frees a member's record if it is gone, once `takeBack` has undone its traces; that returns
   * `false` if it cannot yet. Needs the control lock. If we die here, the next sweep starts again.
   */
  clearIfGone(member: number, takeBack: () => boolean): void {
    const gone = this.identityIfGone(member);
    if (!gone) return;
    this.noteIfDead(gone);
    if (!this.replaceToken(member, gone.token, BEING_CLEARED) || !takeBack()) return;
    this.backend.cleanUpAfter(gone);
    this.resetRecord(member);
    Atomics.store(this.words, this.record(member) + Member.Proof, 0);
    Atomics.store(this.words, this.record(member) + Member.Token, FREE);
  }

  private identityIfGone(member: number): Identity | undefined {
    const incarnation = this.lockIdOf(member);
    const identity = this.identityOf(member);
    if (identity.token === FREE) return undefined;
    if (identity.token > 0 && (member === this.self || this.backend.isAlive(member, identity))) {
      return undefined;
    }
    // A record that changed hands meanwhile may have given a mixed identity.
    const isSame =
      this.lockIdOf(member) === incarnation && this.identityOf(member).token === identity.token;
    return isSame ? identity : undefined;
  }

  /** Comes before the token is replaced, so that a death is always on record in one of the two. */
  private noteIfDead(gone: Identity): void {
    if (gone.token > 0) Atomics.store(this.words, Header.UserDied, 1);
  }

  private replaceToken(member: number, expected: number, token: number): boolean {
    const word = this.record(member) + Member.Token;
    return Atomics.compareExchange(this.words, word, expected, token) === expected;
  }

  private resetRecord(member: number): void {
    const record = this.record(member);
    Atomics.add(this.words, record + Member.Incarnation, 1);
    this.words.fill(0, record + Member.Observing, record + Member.Ready);
  }

  private identityOf(member: number): Identity {
    const record = this.record(member);
    return {
      token: Atomics.load(this.words, record + Member.Token),
      proof: Atomics.load(this.words, record + Member.Proof),
    };
  }

  private lockIdOf(member: number): number {
    const incarnation = Atomics.load(this.words, this.record(member) + Member.Incarnation);
    return (incarnation << 9) | (member << 1) | 1;
  }

  private join(): number {
    for (let member = 0; member < MAX_MEMBERS; member++) {
      if (!this.isListed(member) && this.tryJoin(member)) return member;
    }
    // Only a member can sweep, so a table full of the departed needs another way in.
    for (let member = 0; member < MAX_MEMBERS; member++) {
      const gone = this.identityIfGone(member);
      if (gone && gone.token !== BEING_CLEARED && this.tryJoin(member, gone)) return member;
    }
    const message = `the port has ${MAX_MEMBERS} attachments already; close one`;
    throw new PortError('EAGAIN', 'port_open', message);
  }

  private tryJoin(member: number, predecessor?: Identity): boolean {
    const { words, backend } = this;
    const identity = backend.claim(member);
    if (!identity) return false;
    const record = this.record(member);
    // Raised first, so that a sweep finds the record if we die just after taking it.
    Atomics.compareExchange(words, Header.MemberLimit, member, member + 1);
    if (predecessor) {
      this.noteIfDead(predecessor);
      Atomics.compareExchange(words, record + Member.Proof, predecessor.proof, 0);
    }
    if (!this.replaceToken(member, predecessor?.token ?? FREE, identity.token)) {
      backend.unclaim(member);
      return false;
    }
    if (predecessor) {
      this.succeededAnother = true;
      backend.cleanUpAfter(predecessor);
      this.resetRecord(member);
    }
    Atomics.store(words, record + Member.Proof, identity.proof);
    Atomics.store(words, record + Member.Process, backend.process.id);
    Atomics.store(words, record + Member.Namespace, backend.process.namespace);
    return true;
  }
}
