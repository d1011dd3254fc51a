import type { ConsumerLimits } from './limits.js';
import type { Link } from './link.js';

const SMALLEST = 16 * 1024;
const LARGEST = 8 * 1024 * 1024;
/** What the broker counts for a message beyond its payload: subject, reply subject, headers. */
const ENVELOPE = 8 * 1024;
/** The most time, in milliseconds, that messages should spend on the wire. */
const LONGEST_DELAY = 1000;
const GROWTH = 4;
/** How much of a large message's size is remembered after each smaller one. */
const MEMORY = 63 / 64;

/**
 * How much a feed may have asked for at once. A message on the wire cannot be renewed, and a broker
 * drops a connection whose backlog passes `max_pending`, of which a client knows only that it is at
 * least `max_payload`. So a feed starts with one message, and follows what the link carries.
 */
export class Window {
  private bytes = SMALLEST;
  /** The size to expect of a message; 0 until one has come. */
  private size = 0;
  /** Bytes that have come since the measurement began; 0 between measurements. */
  private measured = 0;

  constructor(private readonly link: Link) {}

  /** Most messages to have asked for, in all pulls together. */
  get messages(): number {
    return this.size === 0 ? 1 : Math.max(1, Math.floor(this.bytes / this.size));
  }

  /** Starts again from one message. */
  reset(): void {
    this.bytes = SMALLEST;
    this.size = 0;
  }

  /** Most messages in one pull. */
  batch(limits: ConsumerLimits): number {
    const fitting = this.size === 0 ? 1 : Math.floor(limits.bytes / this.size);
    return Math.max(1, Math.min(limits.batch, fitting));
  }

  /**
   * A pull's `max_bytes`, for when messages suddenly grow. It leaves room for any one message:
   * nats-server 2.9 counts a redelivery that does not fit as made, and lets it time out.
   */
  guard(batch: number, limits: ConsumerLimits): number | undefined {
    return batch === 1 ? undefined : Math.min(limits.bytes, this.link.maxPayload + ENVELOPE);
  }

  received(size: number, limits: ConsumerLimits): void {
    this.size = Math.max(size, this.size * MEMORY);
    if (this.measured === 0) void this.measure(Math.min(LONGEST_DELAY, limits.patience / 4));
    this.measured += size;
  }

  /** The answer to a ping comes behind all that the broker has sent, so it times the backlog. */
  private async measure(allowed: number): Promise<void> {
    const start = performance.now();
    await this.link.flush();
    const delay = performance.now() - start;
    const carried = (this.measured * allowed) / delay;
    const grown = Math.max(this.bytes, Math.min(carried, this.measured * GROWTH));
    const wanted = delay > allowed ? Math.min(this.bytes, carried) : grown;
    this.bytes = Math.min(Math.max(SMALLEST, wanted), this.link.maxPayload, LARGEST);
    this.measured = 0;
  }
}
