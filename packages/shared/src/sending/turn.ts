import { Header } from '../layout/layout.js';
import type { Payload } from '../values/payload.js';
import { GRACE } from '../waiting/deferrals.js';
import type { WatchedTables } from '../waiting/peers.js';

/**
 * The oldest sender that waits for bytes has the turn: others must leave its bytes free, or a large
 * value would never get in among small ones. All but {@link giveUp} needs the send lock.
 */
export class Turn {
  /** What this attachment has been waiting to send, and since which ticket. */
  private payload: Payload | undefined = undefined;
  private ticket = 0;

  constructor(
    private readonly tables: WatchedTables,
    private readonly maxBytes: number,
  ) {}

  /** The bytes that this attachment's sends may fill the port to. */
  get allowance(): number {
    const { maxBytes, tables } = this;
    if (!this.isAnothers) return maxBytes;
    const allowance = maxBytes - tables.words[Header.TurnBytes];
    // An acknowledgement may never come, so nobody is held up for the sake of bytes that need one.
    return tables.queue.takenBytes > allowance ? maxBytes : allowance;
  }

  /** Takes the turn unless an older sender has it. Returns whether it was another's. */
  claim(payload: Payload): boolean {
    const { words, members } = this.tables;
    if (payload !== this.payload) {
      this.payload = payload;
      this.ticket = Atomics.add(words, Header.Ticket, 1);
    }
    const { isAnothers } = this;
    if (isAnothers && ((words[Header.TurnTicket] - this.ticket) | 0) < 0) return false;
    words[Header.TurnBytes] = payload.length;
    words[Header.TurnTicket] = this.ticket;
    words[Header.TurnMetAt] = 0;
    Atomics.store(words, Header.TurnOwner, members.lockId);
    return isAnothers;
  }

  /** Ends another's turn if it is gone, or has left its room unused too long. Returns whether. */
  passOver(): boolean {
    const { words, members } = this.tables;
    if (!this.isAnothers) return false;
    if (!this.isOverdue() && !members.hasGone(words[Header.TurnOwner])) return false;
    Atomics.store(words, Header.TurnOwner, 0);
    return true;
  }

  /** This attachment no longer waits for bytes. */
  giveUp(): void {
    if (!this.payload) return;
    this.payload = undefined;
    const { words, members, sleepers } = this.tables;
    const owner = Atomics.compareExchange(words, Header.TurnOwner, members.lockId, 0);
    if (owner === members.lockId) sleepers.wakeAll(Header.RoomSleepers);
  }

  private get isAnothers(): boolean {
    const owner = this.tables.words[Header.TurnOwner];
    return owner !== 0 && owner !== this.tables.members.lockId;
  }

  /** The time is kept in the port, since each of the senders that are held up may try only once. */
  private isOverdue(): boolean {
    const { words, queue } = this.tables;
    if (queue.usedBytes + words[Header.TurnBytes] > this.maxBytes) return false;
    const now = Date.now() | 1;
    words[Header.TurnMetAt] ||= now;
    return Math.abs((now - words[Header.TurnMetAt]) | 0) > GRACE;
  }
}
