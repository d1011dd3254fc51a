import { setImmediate } from 'node:timers/promises';
import { now } from '../contract/clock.js';
import type { Delivery } from '../contract/transport.js';
import type { Broker, Message, Subscription } from './broker.js';
import type { Cancellations } from './cancellations.js';
import { hasNoResponders } from './errors.js';
import type { Envelope } from './requester.js';

/** Milliseconds for a requester to confirm an answer, before it is stored for it instead. */
const CONFIRMATION = 1000;
const ACK_TIMEOUT = 2000;

/** From `$JS.ACK.stream.consumer.count.sequence.delivery.time.pending`, or its longer form. */
export function originOf({ reply }: Message): { key: string; redelivered: boolean } {
  const tokens = reply!.split('.');
  const [count, sequence, , time] = tokens.slice(tokens.length === 9 ? 4 : 6);
  return { key: `${sequence}-${time}`, redelivered: count !== '1' };
}

/**
 * Whether a living server holds the job, though it has not renewed it: its handler may be blocking
 * the thread. A holder listens on the job's subject, and the broker says at once when nobody does.
 */
export async function isHeld({ connection, prefix }: Broker, key: string): Promise<boolean> {
  const unheard = new Set<string>();
  for (const asked of [key, 'nobody']) {
    connection.request(`${prefix}.held.${asked}`, '', { timeout: ACK_TIMEOUT }).catch((error) => {
      if (hasNoResponders(error)) unheard.add(asked);
    });
  }
  await connection.flush();
  await setImmediate();
  // Where something listens to every subject, the time-out is all that there is to go by.
  return unheard.has('nobody') && !unheard.has(key);
}

export class NatsDelivery implements Delivery {
  readonly job: unknown;
  readonly redelivered: boolean;
  readonly deadline: number;
  private readonly key: string;
  private readonly presence: Subscription;
  private isMarked: boolean;

  constructor(
    private readonly broker: Broker,
    private readonly cancellations: Cancellations,
    private readonly held: Set<Message>,
    private readonly message: Message,
    private readonly envelope: Envelope,
    readonly mark: number,
  ) {
    ({ key: this.key, redelivered: this.redelivered } = originOf(message));
    this.job = envelope[2];
    // Late by the wait in the queue; it counts only if the requester is not there to cancel.
    this.deadline = now() + (envelope[4] ?? Infinity);
    this.isMarked = mark !== 0;
    this.presence = broker.connection.subscribe(`${broker.prefix}.held.${this.key}`, {
      callback: () => {},
    });
    held.add(message);
  }

  get cancelled(): boolean {
    return this.cancellations.has(this.envelope[0], this.envelope[1]) || now() >= this.deadline;
  }

  setMark(mark: number): Promise<void> {
    this.isMarked = true;
    return this.broker.writeNote(`mark.${this.key}`, `${mark}`);
  }

  answer(failed: boolean, value: unknown): boolean | Promise<boolean> {
    const [address, id, , awaited] = this.envelope;
    if (!awaited) return false;
    const bytes = this.broker.pack('job_serve', value);
    return this.handOver(`answer.${address}.${failed ? -id : id}`, bytes);
  }

  async finish(): Promise<void> {
    const { broker, message } = this;
    try {
      const timeout = ACK_TIMEOUT;
      await broker.insist(() => broker.connection.request(message.reply!, '+ACK', { timeout }));
    } finally {
      this.release();
    }
    if (this.isMarked) await broker.removeNote(`mark.${this.key}`);
  }

  async handBack(): Promise<void> {
    this.release();
    this.message.respond('-NAK');
    await this.broker.connection.flush().catch(() => {});
  }

  /** A requester that does not listen may be dead or only cut off, so its answer is kept. */
  private async handOver(key: string, bytes: Buffer): Promise<boolean> {
    const { broker } = this;
    try {
      await broker.connection.request(`${broker.prefix}.${key}`, bytes, { timeout: CONFIRMATION });
      return true;
    } catch (error) {
      await broker.writeNote(key, bytes).catch((failure: unknown) => {
        this.release();
        throw failure;
      });
      return !hasNoResponders(error);
    }
  }

  private release(): void {
    this.held.delete(this.message);
    this.presence.unsubscribe();
  }
}
