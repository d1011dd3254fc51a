import { randomUUID } from 'node:crypto';
import { jetstream, type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import { invalidArgument } from '@ports/core/validate';
import { brokerFailed, lastingError, SYSCALL } from './errors.js';
import { type ConsumerLimits, limitsOf } from './limits.js';
import { Link } from './link.js';
import type { Origin } from './message.js';
import type { CheckedOptions } from './options.js';
import { Pull, type PullListener } from './pull.js';

const DEFAULT_TIMEOUT = 5000;

function apiPrefixOf({ connection, jetstream: settings }: CheckedOptions): string {
  try {
    return jetstream(connection, { ...settings }).apiPrefix;
  } catch {
    const expected = "options that the client's jetstream() takes";
    throw invalidArgument(SYSCALL, 'jetstream', expected, settings);
  }
}

/** A consumer at the broker, and the ways to address it. */
export class Consumer {
  readonly link: Link;
  readonly origin: Origin;
  /** As of the last look-up. */
  limits!: ConsumerLimits;
  private manager!: JetStreamManager;
  private readonly pullSubject: string;
  private readonly inbox: string;
  private pulls = 0;

  /** Rejects as `natsConsume` does. */
  static async find(options: CheckedOptions): Promise<Consumer> {
    const consumer = new Consumer(options);
    try {
      const settings = { ...options.jetstream, checkAPI: false };
      consumer.manager = await jetstreamManager(options.connection, settings);
      await consumer.lookUp();
      return consumer;
    } catch (error) {
      throw lastingError(options, error) ?? brokerFailed(options, error);
    }
  }

  private constructor(readonly options: CheckedOptions) {
    const { connection, stream, consumer } = options;
    this.pullSubject = `${apiPrefixOf(options)}.CONSUMER.MSG.NEXT.${stream}.${consumer}`;
    // Permissions may allow no other inboxes than the connection's own.
    const prefix = (connection as { options?: { inboxPrefix?: string } }).options?.inboxPrefix;
    this.inbox = `${prefix || '_INBOX'}.${randomUUID()}`;
    this.link = Link.of(connection);
    const timeout = options.jetstream?.timeout ?? DEFAULT_TIMEOUT;
    this.origin = { connection, timeout, firstDelivery: `$JS.ACK.${stream}.${consumer}.1.` };
  }

  /** Reads the configuration again. Rejects with the client's error, or as {@link limitsOf}. */
  async lookUp(): Promise<void> {
    const { options, manager } = this;
    this.limits = limitsOf(options, await manager.consumers.info(options.stream, options.consumer));
  }

  pull(batch: number, maxBytes: number | undefined, listener: PullListener): Pull {
    const { pullSubject: subject, limits } = this;
    const inbox = `${this.inbox}.${this.pulls++}`;
    const request = { subject, inbox, batch, maxBytes, expires: limits.expires };
    return new Pull(this.options.connection, request, listener);
  }

  /** Renews message 0, which cannot exist: that only restarts `inactive_threshold`. */
  showInterest(): void {
    const { connection } = this.options;
    if (connection.isClosed() || connection.isDraining()) return;
    connection.publish(`${this.origin.firstDelivery}0.0.0.0`, '+WPI');
  }

  /** Whether a feed must be allowed to publish to `subject`: its pulls and acknowledgements. */
  needs(subject: string): boolean {
    const { stream, consumer } = this.options;
    const isAnswer = subject.startsWith('$JS.ACK.') && subject.includes(`.${stream}.${consumer}.`);
    return isAnswer || subject === this.pullSubject;
  }
}
