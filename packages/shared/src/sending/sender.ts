import { PortError } from '@ports/core';
import type { Bound } from '@ports/core/memory';
import { Header } from '../layout/layout.js';
import { PATIENCE } from '../members/lock.js';
import { Put } from '../queue/event-queue.js';
import { JamCause } from '../queue/jam.js';
import { type EncodedBatch, encodeMany } from '../values/batch.js';
import { encode, Kind, type Payload, tooLarge } from '../values/payload.js';
import { barredSlots } from './ending.js';
import type { QuotaAccounts } from './quota-accounts.js';
import type { SendingTables } from './sending-tables.js';
import { Turn } from './turn.js';

const SYSCALL = 'port_send';

/** One attachment's requests for room: its posts, and its sources' slots. */
export class Sender {
  /** What refused the latest request, if not `maxEvents`. */
  boundReached: Bound | undefined = undefined;
  readonly turn: Turn;
  private readonly maxEvents: number;
  private readonly maxBytes: number;

  constructor(
    private readonly tables: SendingTables,
    readonly accounts: QuotaAccounts | undefined,
  ) {
    this.maxEvents = tables.layout.maxEvents;
    this.maxBytes = tables.layout.maxBytes;
    this.turn = new Turn(tables, this.maxBytes);
  }

  get reserved(): number {
    const { tables } = this;
    const slots = Math.max(0, tables.members.heldSlots - barredSlots(tables));
    return Math.min(tables.queue.outstanding + slots, this.maxEvents);
  }

  reserve(name: string): boolean {
    return this.tryReserve(name) || (this.reclaim() && this.tryReserve(name));
  }

  release(name: string): void {
    if (this.accounts) {
      this.accounts.hold(name, -1);
      this.tables.jam.clear(JamCause.Quota);
    }
    this.tables.members.hold(-1);
    this.tables.sleepers.wakeAll(Header.RoomSleepers);
  }

  /** @throws `EINVAL`, `EMSGSIZE`. */
  encode(user: unknown): Payload {
    const payload = encode(SYSCALL, user);
    this.checkSendable(payload.length);
    return payload;
  }

  post(name: string, events: number, user: unknown): boolean {
    const source = this.tables.names.numberOf(SYSCALL, name);
    const payload = this.encode(user);
    // Only a send that waits for room brings its value encoded.
    const waits = typeof user === 'object' && payload === user;
    const isDone = !waits && this.postAtOnce(source, events, payload);
    const posted = isDone || this.postWithCare(name, source, events, payload, waits);
    this.tables.sleepers.wakeForEvents();
    return posted;
  }

  postMany(name: string, events: number, users: readonly unknown[]): number {
    if (users.length === 0) return 0;
    const source = this.tables.names.numberOf(SYSCALL, name);
    if (users.length > this.roomFor(name)) this.reclaim();
    // One more than seems to fit is encoded, so that a refusal is made, and named, under the lock.
    const count = Math.min(users.length, this.roomFor(name) + 1);
    const freeBytes = this.maxBytes - this.tables.queue.usedBytes;
    const batch = encodeMany(SYSCALL, users, 0, count, freeBytes);
    const last = batch.count - 1;
    this.checkSendable(batch.kinds[last] > +Kind.Number ? batch.values[last] : 0);
    const posted = this.tryPostMany(name, source, events, batch);
    this.tables.sleepers.wakeForEvents();
    return posted;
  }

  /** @param length Of the largest value that has just been encoded. */
  private checkSendable(length: number): void {
    const { tables } = this;
    if (length > this.maxBytes || tables.closed) throw this.unsendable(length);
    const loss = tables.backend.loss?.(SYSCALL);
    if (loss) throw loss;
  }

  private unsendable(length: number): PortError {
    return this.tables.closed
      ? new PortError('EBADF', SYSCALL, 'a getter of user closed the port; use an open one')
      : tooLarge(SYSCALL, { length }, `maxBytes is ${this.maxBytes}; create the port with more`);
  }

  /** The usual case, kept small enough to be compiled as one piece. */
  private postAtOnce(source: number, events: number, payload: Payload): boolean {
    const { sendLock, words, queue, members } = this.tables;
    if (this.accounts !== undefined || !sendLock.acquire(PATIENCE)) return false;
    try {
      if ((words[Header.Ended] | words[Header.TurnOwner]) !== 0) return false;
      const slots = this.maxEvents - members.heldSlots;
      return queue.put(source, events, payload, slots, this.maxBytes) === Put.Done;
    } finally {
      sendLock.release();
    }
  }

  private postWithCare(
    name: string,
    source: number,
    events: number,
    payload: Payload,
    waits: boolean,
  ): boolean {
    const posted =
      this.tryPost(name, source, events, payload, waits) ||
      (this.reclaim() && this.tryPost(name, source, events, payload, waits));
    if (waits && (posted || this.boundReached?.name !== 'maxBytes')) this.turn.giveUp();
    return posted;
  }

  private roomFor(name: string): number {
    return Math.min(this.maxEvents - this.reserved, this.accounts?.left(name) ?? Infinity);
  }

  /** The port seems full, but the dead may hold some of it. */
  private reclaim(): boolean {
    return this.tables.members.heldSlots > 0 && this.tables.sweepIfDue();
  }

  private tryReserve(name: string): boolean {
    const { sendLock, members } = this.tables;
    this.boundReached = undefined;
    if (!sendLock.acquire(PATIENCE)) return false;
    const hasRoom = this.quotaLeft(name) > 0 && this.reserved < this.maxEvents;
    if (hasRoom) {
      members.hold(1);
      this.accounts?.hold(name, 1);
    }
    sendLock.release();
    return hasRoom;
  }

  private tryPost(
    name: string,
    source: number,
    events: number,
    payload: Payload,
    waits: boolean,
  ): boolean {
    const { sendLock, words } = this.tables;
    this.boundReached = undefined;
    if (!sendLock.acquire(PATIENCE)) return false;
    try {
      if (words[Header.Ended] !== 0 || (this.accounts && this.postsLeft(name) === 0)) return false;
      let outcome = this.put(source, events, payload);
      if (
        outcome === Put.NoBytes &&
        ((waits && this.turn.claim(payload)) || this.turn.passOver())
      ) {
        outcome = this.put(source, events, payload);
      }
      if (outcome === Put.NoBytes) this.refuseForBytes();
      return outcome === Put.Done;
    } finally {
      sendLock.release();
    }
  }

  private put(source: number, events: number, payload: Payload): Put {
    const { queue, members } = this.tables;
    const bytes = payload.length === 0 ? this.maxBytes : this.turn.allowance;
    return queue.put(source, events, payload, this.maxEvents - members.heldSlots, bytes);
  }

  private tryPostMany(name: string, source: number, events: number, batch: EncodedBatch): number {
    const { sendLock, words, queue, members } = this.tables;
    this.boundReached = undefined;
    if (!sendLock.acquire(PATIENCE)) return 0;
    try {
      if (words[Header.Ended] !== 0) return 0;
      this.turn.passOver();
      const freeSlots = this.maxEvents - members.heldSlots - queue.outstanding;
      const most = Math.min(batch.count, freeSlots, this.postsLeft(name));
      const count = countFitting(batch, most, this.turn.allowance - queue.usedBytes);
      if (count > 0) queue.putMany(source, events, batch, count);
      if (count < most) this.refuseForBytes();
      else if (count < batch.count) this.postsLeft(name);
      return count;
    } finally {
      sendLock.release();
    }
  }

  /** Names the quota as the bound if it is used up. */
  private quotaLeft(name: string): number {
    const { accounts } = this;
    if (!accounts) return Infinity;
    const left = accounts.left(name);
    if (left === 0) this.boundReached = { name: 'quota', limit: accounts.quotas[name] };
    return left;
  }

  /** As {@link quotaLeft}, but a used-up quota also tells waiters that no more will come. */
  private postsLeft(name: string): number {
    const { freed } = this.tables.queue;
    const left = this.quotaLeft(name);
    if (left === 0) this.tables.jam.note(JamCause.Quota, freed);
    return left;
  }

  private refuseForBytes(): void {
    this.boundReached = { name: 'maxBytes', limit: this.maxBytes };
    this.tables.jam.note(JamCause.Bytes, this.tables.queue.freed);
  }
}

/** How many of the batch's first `most` values have room in `bytes`. */
function countFitting(
  { kinds, values, length }: EncodedBatch,
  most: number,
  bytes: number,
): number {
  if (length <= bytes) return Math.max(0, most);
  let count = 0;
  for (let left = Math.max(0, bytes); count < most; count++) {
    if (kinds[count] > +Kind.Number && (left -= values[count]) < 0) break;
  }
  return count;
}
