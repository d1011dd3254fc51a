import { inspect } from 'node:util';
import type { DeliveryInfo, JsMsg, PullOptions } from '@nats-io/jetstream';
import { showAs } from '@ports/core/validate';
import type { Connection } from './options.js';

/** A message as the connection's subscriptions give it. */
export type RawMessage = Awaited<ReturnType<Connection['request']>>;

export const NANOS_PER_MILLI = 1e6;
const ACK = Buffer.from('+ACK');
/** `$JS.ACK.stream.consumer.count.seq.delivery.time.pending`; newer brokers add a domain and more. */
const SHORT_FORM = 9;

/** What the messages of one consumer share. */
export interface Origin {
  connection: Connection;
  /** For `ackAck`, in milliseconds. */
  timeout: number;
  /** How the reply subject of a message begins, the first time it is delivered. */
  firstDelivery: string;
}

function tokensOf(reply: string): string[] {
  const tokens = reply.split('.').slice(2);
  return tokens.length + 2 === SHORT_FORM ? ['_', '', ...tokens] : tokens;
}

function parseInfo(reply: string): DeliveryInfo {
  const [domain, account_hash, stream, consumer, ...numbers] = tokensOf(reply);
  const [deliveryCount, streamSequence, deliverySequence, timestampNanos, pending] =
    numbers.map(Number);
  return {
    domain: domain === '_' ? '' : domain,
    account_hash,
    stream,
    consumer,
    deliveryCount,
    redelivered: deliveryCount > 1,
    streamSequence,
    deliverySequence,
    timestampNanos,
    pending,
  };
}

/**
 * The client's `JsMsg`, for messages of our own pulls. The client makes one only inside its
 * `fetch`, which cannot bound a pull by both count and bytes, and drops what is on the wire when a
 * heartbeat is late.
 */
export class Message implements JsMsg {
  readonly #raw: RawMessage;
  readonly #origin: Origin;
  #info: DeliveryInfo | undefined = undefined;
  #answered = false;

  constructor(raw: RawMessage, origin: Origin) {
    this.#raw = raw;
    this.#origin = origin;
  }

  get info(): DeliveryInfo {
    return (this.#info ??= parseInfo(this.reply));
  }

  /** As `info.deliveryCount`, but parsing is slow enough to avoid in the common case. */
  get deliveries(): number {
    return this.reply.startsWith(this.#origin.firstDelivery) ? 1 : this.info.deliveryCount;
  }

  get subject(): string {
    return this.#raw.subject;
  }

  get reply(): string {
    return this.#raw.reply!;
  }

  get sid(): number {
    return this.#raw.sid;
  }

  get headers(): JsMsg['headers'] {
    return this.#raw.headers;
  }

  get data(): Uint8Array {
    return this.#raw.data;
  }

  /** Its bytes on the wire, headers included. The client's types leave that call out. */
  get size(): number {
    return (this.#raw as RawMessage & { size(): number }).size();
  }

  get seq(): number {
    return this.info.streamSequence;
  }

  get redelivered(): boolean {
    return this.deliveries > 1;
  }

  get time(): Date {
    return new Date(this.info.timestampNanos / NANOS_PER_MILLI);
  }

  get timestamp(): string {
    return this.time.toISOString();
  }

  get timestampNanos(): bigint {
    return BigInt(tokensOf(this.reply)[7]);
  }

  string(): string {
    return this.#raw.string();
  }

  json<Value>(): Value {
    return this.#raw.json();
  }

  working(): void {
    if (!this.#answered) this.#raw.respond('+WPI');
  }

  ack(): void {
    this.#answer(ACK);
  }

  nak(delay?: number): void {
    this.#answer(delay ? `-NAK {"delay":${Math.round(delay * NANOS_PER_MILLI)}}` : '-NAK');
  }

  term(reason?: string): void {
    this.#answer(reason ? `+TERM ${reason}` : '+TERM');
  }

  async ackAck(options?: { timeout?: number }): Promise<boolean> {
    if (this.#answered) return false;
    this.#answered = true;
    const { connection, timeout } = this.#origin;
    await connection.request(this.reply, ACK, { timeout: options?.timeout || timeout });
    return true;
  }

  next(reply: string, { batch, no_wait, expires }: Partial<PullOptions> = {}): void {
    const nanos = expires ? Math.round(expires * NANOS_PER_MILLI) : undefined;
    const pull = JSON.stringify({ batch: batch || 1, no_wait, expires: nanos });
    this.#raw.respond(`+NXT ${pull}`, reply ? { reply } : undefined);
  }

  [inspect.custom](): unknown {
    const { subject, seq, deliveries, data } = this;
    return showAs('JsMsg', { subject, seq, deliveries, bytes: data.length });
  }

  #answer(verdict: string | Uint8Array): void {
    if (this.#answered) return;
    this.#answered = true;
    this.#raw.respond(verdict);
  }
}

/** Tells the broker about each message, unless the connection is closing: it then times out. */
export function tell(messages: Iterable<JsMsg>, verdict: 'nak' | 'working'): void {
  try {
    for (const message of messages) message[verdict]();
  } catch {
    // The link reports the closed connection.
  }
}
