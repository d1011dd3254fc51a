import type { Slot, SlotInit, SourceHost } from '@ports/core';
import type { Message } from './message.js';
import type { CheckedOptions } from './options.js';

/** The slots of one feed, and the messages that wait in them. */
export class Holdings {
  /** Reserved for messages that are asked for, or are about to be. */
  private readonly empty: Slot[] = [];
  private readonly filled = new Map<Message, Slot>();
  private readonly init: SlotInit;
  private readonly prefetch: number;

  constructor(
    private readonly host: SourceHost,
    { prefetch, user }: CheckedOptions,
    onTaken: () => void,
  ) {
    this.prefetch = prefetch;
    this.init = {
      // A slot's object is fixed before its message is known, so the message travels as `user`.
      onDeliver: (event) => {
        this.filled.delete(event.user as Message);
        event.object = event.user;
        event.user = user;
        onTaken();
      },
    };
  }

  get vacant(): number {
    return this.empty.length;
  }

  get queued(): number {
    return this.filled.size;
  }

  /** Most slots to hold now: never more than stay free for the port's other sources. */
  get share(): number {
    return Math.min(this.prefetch, Math.floor((this.vacant + this.queued + this.host.room) / 2));
  }

  /** The messages that wait in the port. */
  get messages(): Message[] {
    return [...this.filled.keys()];
  }

  /** Reserves what is missing of its share. */
  topUp(): void {
    let missing = this.share - this.vacant - this.queued;
    for (let slot; missing-- > 0 && (slot = this.host.tryAlloc(this.init));) this.empty.push(slot);
  }

  /** Waits in line for one slot. */
  async reserveOne(signal: AbortSignal): Promise<void> {
    this.empty.push(await this.host.allocWait(this.init, { signal }));
  }

  /** Needs a vacant slot. A message that is queued already keeps its place and comes once. */
  queue(message: Message): void {
    const slot = (message.redelivered && this.takeOver(message)) || this.empty.pop()!;
    this.filled.set(message, slot);
    slot.user = message;
    slot.send((slot.events = message.deliveries));
  }

  /** Frees the vacant slots but for `kept`. */
  trim(kept: number): void {
    for (const slot of this.empty.splice(kept)) slot.free();
  }

  /** Takes every queued message back out of the port. */
  withdraw(): Message[] {
    const { messages } = this;
    for (const slot of this.filled.values()) slot.free();
    this.filled.clear();
    return messages;
  }

  private takeOver({ info }: Message): Slot | undefined {
    for (const [earlier, slot] of this.filled) {
      const isSame = earlier.seq === info.streamSequence;
      if (!isSame || earlier.info.timestampNanos !== info.timestampNanos) continue;
      this.filled.delete(earlier);
      return slot;
    }
    return undefined;
  }
}
