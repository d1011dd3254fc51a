import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { unpack } from '@ports/shared/internal';
import { now } from '../contract/clock.js';
import { unreadable } from '../contract/failure.js';
import type { Delivery, Intake } from '../contract/transport.js';
import { type Broker, CONSUMER, type Message, NANOS_PER_MILLI } from './broker.js';
import type { Cancellations } from './cancellations.js';
import { isHeld, NatsDelivery, originOf } from './delivery.js';
import { lastingError } from './errors.js';
import type { Envelope } from './requester.js';

/** Short, because a pull that a restart or an election has lost is noticed only by its silence. */
const PULL_LIFE = 1000;
const PULL = JSON.stringify({ batch: 1, expires: PULL_LIFE * NANOS_PER_MILLI });
const EXPIRED = 408;
const RETRY_DELAY = 100;
const RENEWALS_PER_ACK_WAIT = 3;

function envelopeOf(message: Message): Envelope {
  const envelope = unpack(message.data);
  // The address goes into a subject.
  const isOurs = Array.isArray(envelope) && /^[\w-]+$/.test(String(envelope[0]));
  if (isOurs && Number.isInteger(envelope[1])) return envelope as Envelope;
  throw new Error('it was not sent by request or submit');
}

/** Rejects if the exchange does, but does not wait long for a broker that is out of reach. */
async function within(time: number, exchange: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const over = new Promise((resolve) => (timer = setTimeout(resolve, time)));
  await Promise.race([exchange, over]).finally(() => clearTimeout(timer));
}

export class NatsIntake implements Intake {
  ended = false;
  /** Resolves when its server is done with it. */
  readonly closed: Promise<void>;
  private readonly held = new Set<Message>();
  private readonly pullSubject: string;
  private onClosed!: () => void;
  private interrupt: (() => void) | undefined = undefined;
  private renewal: NodeJS.Timeout;
  /** Since when the event loop has run without a long pause, and when it last did. */
  private steadySince = 0;
  private renewedAt = now();

  constructor(
    private readonly broker: Broker,
    private readonly cancellations: Cancellations,
    private readonly report: (error: unknown) => void,
  ) {
    this.pullSubject = `${broker.client.apiPrefix}.CONSUMER.MSG.NEXT.${broker.jobs}.${CONSUMER}`;
    this.closed = new Promise((resolve) => (this.onClosed = resolve));
    this.renewal = this.scheduleRenewal();
  }

  poll(): undefined {
    return undefined;
  }

  async wait(): Promise<Delivery | undefined> {
    try {
      const askedAt = now();
      const message = await this.pull();
      if (!message) return void (await this.diagnose());
      if (!message.reply) {
        if (message.headers?.code !== EXPIRED) await this.diagnose();
        return undefined;
      }
      // It came while this thread was blocked, and may be another server's by now.
      if (this.noteTime() > askedAt) return undefined;
      return await this.accept(message);
    } catch (error) {
      const lasting = lastingError(this.broker.name, error);
      if (!lasting) return void (await sleep(RETRY_DELAY));
      if (!this.ended) this.report(lasting);
      this.ended = true;
      return undefined;
    }
  }

  end(): void {
    this.ended = true;
    this.interrupt?.();
  }

  close(): void {
    clearTimeout(this.renewal);
    this.onClosed();
  }

  /** Resolves with a job or a status; with nothing if the broker was silent or we stopped asking. */
  private async pull(): Promise<Message | undefined> {
    const { connection, prefix } = this.broker;
    const inbox = `${prefix}.pull.${randomUUID()}`;
    let outcome: Message | Error | undefined;
    const interrupted = new Promise<void>((resolve) => (this.interrupt = resolve));
    const subscription = connection.subscribe(inbox, {
      callback: (error, message) => {
        outcome ??= error ?? message;
        this.interrupt?.();
      },
    });
    connection.publish(this.pullSubject, PULL, { reply: inbox });
    await within(2 * PULL_LIFE, interrupted);
    // A job may be on its way, and draining waits for it.
    if (!outcome) await within(this.broker.ackWait, subscription.drain());
    subscription.unsubscribe();
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }

  /** Rejects if no pull can work. Asking about the consumer also drops the pull that we left. */
  private async diagnose(): Promise<void> {
    const { broker } = this;
    await within(PULL_LIFE, broker.check());
    if (this.ended) return;
    // A refused publish is silent, but a refused request is not. This one asks for nothing.
    await within(PULL_LIFE, broker.connection.request(this.pullSubject, '{'));
    await sleep(RETRY_DELAY);
  }

  private async accept(message: Message): Promise<Delivery | undefined> {
    const { broker, cancellations, held } = this;
    let envelope: Envelope;
    try {
      envelope = envelopeOf(message);
    } catch (cause) {
      this.report(unreadable(cause));
      return void message.respond('+ACK');
    }
    const { key, redelivered } = originOf(message);
    if (redelivered && (await isHeld(broker, key))) return undefined;
    const note = redelivered ? await broker.readNote(`mark.${key}`) : undefined;
    const mark = note ? Number(Buffer.from(note).toString()) : 0;
    const delivery = new NatsDelivery(broker, cancellations, held, message, envelope, mark);
    // The client writes in a microtask, and the handler may block the thread.
    await new Promise((resolve) => process.nextTick(resolve));
    return delivery;
  }

  /** Returns since when the event loop has run steadily. */
  private noteTime(): number {
    if (now() - this.renewedAt > this.broker.ackWait) this.steadySince = this.renewedAt = now();
    return this.steadySince;
  }

  private scheduleRenewal(): NodeJS.Timeout {
    const renew = (): void => {
      const { connection } = this.broker;
      this.noteTime();
      this.renewedAt = now();
      if (connection.isClosed() || connection.isDraining()) return;
      for (const message of this.held) message.respond('+WPI');
      this.renewal = this.scheduleRenewal();
    };
    return setTimeout(renew, this.broker.ackWait / RENEWALS_PER_ACK_WAIT).unref();
  }
}
