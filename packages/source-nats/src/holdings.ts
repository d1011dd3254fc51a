import type { JsMsg } from '@nats-io/jetstream';
import type { Slot, SlotInit, SourceHost } from '@ports/core';
import type { CheckedOptions } from './options.js';

/** The slots of one feed, and the messages that wait in them. */
export class Holdings {
  /** Slots that are reserved, with or without a message. */
  count = 0;
  /** Slots that were sent. A port delivers in order, so the first `delivered` of them are gone. */
  private readonly sent: Slot[] = [];
  private delivered = 0;
  private readonly init: SlotInit;
  private readonly prefetch: number;
  /** How the reply subject of a message begins, the first time it is delivered. */
  private readonly firstDelivery: string;

  constructor(
    private readonly host: SourceHost,
    { prefetch, stream, consumer, user }: CheckedOptions,
    onTaken: () => void,
  ) {
    this.prefetch = prefetch;
    this.firstDelivery = `$JS.ACK.${stream}.${consumer}.1.`;
    this.init = {
      // A slot's object is fixed before its message is known, so the message travels as `user`.
      onDeliver: (event) => {
        this.delivered++;
        this.count--;
        event.object = event.user;
        event.user = user;
        onTaken();
      },
    };
  }

  /** Most slots to hold now: never more than stay free for the port's other sources. */
  get share(): number {
    return Math.min(this.prefetch, Math.floor((this.count + this.host.room) / 2));
  }

  /** The messages that wait in the port. */
  get messages(): JsMsg[] {
    this.forgetDelivered();
    return this.sent.map((slot) => slot.user as JsMsg);
  }

  /** Reserves up to `wanted` slots. */
  reserve(wanted: number): Slot[] {
    this.forgetDelivered();
    const slots: Slot[] = [];
    for (let slot; slots.length < wanted && (slot = this.host.tryAlloc(this.init));) {
      slots.push(slot);
    }
    this.count += slots.length;
    return slots;
  }

  /** Waits in line for one slot. */
  async reserveOne(signal: AbortSignal): Promise<Slot[]> {
    this.forgetDelivered();
    const slot = await this.host.allocWait(this.init, { signal });
    this.count++;
    return [slot];
  }

  queue(message: JsMsg & { reply?: string }, slot: Slot): void {
    this.sent.push(slot);
    slot.user = message;
    // `info` parses the whole reply subject, which is slow enough to avoid in the common case.
    slot.send(message.reply?.startsWith(this.firstDelivery) ? 1 : message.info.deliveryCount);
  }

  /** Frees the slots, and empties the array. */
  release(slots: Slot[]): void {
    this.count -= slots.length;
    for (const slot of slots.splice(0)) slot.free();
  }

  /** Takes every queued message back out of the port. */
  withdraw(): JsMsg[] {
    const { messages } = this;
    this.release(this.sent);
    return messages;
  }

  private forgetDelivered(): void {
    this.sent.splice(0, this.delivered);
    this.delivered = 0;
  }
}
