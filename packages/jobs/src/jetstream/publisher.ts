import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../contract/failure.js';
import type { Broker } from './broker.js';
import { Api } from './errors.js';

/** A job on its way into the stream. */
export interface Parcel {
  readonly bytes: Buffer;
  /** It is no longer wanted. */
  withdrawn: boolean;
  stored(sequence: number): void;
  failed(error: unknown): void;
}

interface Entry {
  parcel: Parcel;
  ticket: number;
  /** The same for every attempt that may have arrived, so that the broker stores it once. */
  msgID: string;
}

const MOST_IN_FLIGHT = 128;
/** The broker does not say when a full stream has room. */
const RETRY_DELAY = 20;

/** Publishes jobs in order. While the stream is full or out of reach, only the first one tries. */
export class Publisher {
  private readonly line = new Set<Entry>();
  /** Turned away, and ahead of all in the line. */
  private readonly refused: Entry[] = [];
  private closed = false;
  private tickets = 0;
  private inFlight = 0;
  private allowed = MOST_IN_FLIGHT;

  constructor(private readonly broker: Broker) {}

  add(parcel: Parcel): void {
    this.line.add({ parcel, ticket: this.tickets++, msgID: randomUUID() });
    this.advance();
  }

  /** Drops the jobs that have not left yet. */
  close(): void {
    this.closed = true;
  }

  private advance(): void {
    while (!this.closed && this.inFlight < this.allowed) {
      const entry = this.refused.shift() ?? this.line.values().next().value;
      if (!entry) return;
      this.line.delete(entry);
      if (!entry.parcel.withdrawn) void this.publish(entry);
    }
  }

  private async publish(entry: Entry): Promise<void> {
    const { broker } = this;
    const { parcel, msgID } = entry;
    this.inFlight++;
    try {
      const { seq } = await broker.client.publish(`${broker.prefix}.job`, parcel.bytes, { msgID });
      this.allowed = Math.min(MOST_IN_FLIGHT, this.allowed + 1);
      parcel.stored(seq);
    } catch (error) {
      this.allowed = 1;
      const lasting = await broker.diagnose(error);
      if (lasting) parcel.failed(lasting);
      else await this.retry(entry, error);
    }
    this.inFlight--;
    this.advance();
  }

  private async retry(entry: Entry, error: unknown): Promise<void> {
    // Some brokers remember the id of a message that they refused, and would drop it as a repeat.
    if (codeOf(error) === Api.StoreFailed) entry.msgID = randomUUID();
    this.refused.push(entry);
    this.refused.sort((a, b) => a.ticket - b.ticket);
    await sleep(RETRY_DELAY);
  }
}
