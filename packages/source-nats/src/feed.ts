import { setTimeout as sleep } from 'node:timers/promises';
import type { Consumer, JsMsg } from '@nats-io/jetstream';
import type { PortError, Slot, SourceHost } from '@ports/core';
import { Backoff } from './backoff.js';
import { brokerFailed, connectionClosed, lastingError } from './errors.js';
import { Holdings } from './holdings.js';
import { type ConsumerLimits, limitsOf } from './limits.js';
import type { Link, LinkListener } from './link.js';
import type { CheckedOptions } from './options.js';
import { HEARTBEAT, Pull } from './pull.js';

/** The flow of one consumer's messages into one port. */
export interface NatsFeed extends AsyncDisposable {
  /** It was closed, its port was, or it has ended with an error. */
  readonly closed: boolean;
  /**
   * Stops at once, and hands back the messages that the application has not taken. Resolves when
   * the broker has them, or has proved unreachable. Never rejects; harmless to repeat.
   */
  close(): Promise<void>;
}

export interface FeedSettings {
  options: CheckedOptions;
  link: Link;
  consumer: Consumer;
  limits: ConsumerLimits;
}

/** Pulls overlap so that the broker is never idle, but are not made for every freed slot. */
const PULLS_PER_SHARE = 4;
/** A pull that lasted this long was being answered. */
const HEALTHY_AGE = 5 * HEARTBEAT;

export class Feed implements NatsFeed {
  readonly #host: SourceHost;
  readonly #settings: FeedSettings;
  readonly #onClosed: () => void;
  readonly #holdings: Holdings;
  readonly #backoff: Backoff;
  readonly #pulls = new Set<Pull>();
  readonly #stop = new AbortController();
  /** Messages to hand back once no pull of ours is left for the broker to give them to. */
  #unwanted: JsMsg[] = [];
  #limits: ConsumerLimits;
  #renewal: NodeJS.Timeout;
  #refillIsDue = false;
  #awaitingRoom = false;
  #recovering = false;
  #closing: Promise<void> | undefined;

  readonly #listener: LinkListener = {
    changed: () => {
      // Left alone, the client would repeat each pull in full, for slots that are used by now.
      for (const pull of this.#pulls) {
        this.#forget(pull);
        pull.abandon();
      }
      this.#backoff.reset();
      this.#refillSoon();
    },
    refused: (subject, error) => {
      const { options } = this.#settings;
      if (!subject.endsWith(`.MSG.NEXT.${options.stream}.${options.consumer}`)) return;
      this.#fail(lastingError(options, error) ?? brokerFailed(options, error));
    },
    closed: (cause) => this.#fail(connectionClosed(this.#settings.options, cause)),
  };

  constructor(host: SourceHost, settings: FeedSettings, onClosed: () => void) {
    this.#host = host;
    this.#settings = settings;
    this.#onClosed = onClosed;
    this.#holdings = new Holdings(host, settings.options, () => this.#refillSoon());
    this.#backoff = new Backoff(settings.options.retryFor);
    this.#limits = settings.limits;
    this.#renewal = this.#startRenewal();
    settings.link.listeners.add(this.#listener);
    this.#refill();
  }

  get closed(): boolean {
    return this.#stop.signal.aborted;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #mayPull(): boolean {
    return !this.closed && !this.#recovering && this.#settings.link.up;
  }

  /** After the running code, so that a whole batch's slots make one pull. */
  #refillSoon(): void {
    if (this.#refillIsDue) return;
    this.#refillIsDue = true;
    queueMicrotask(() => {
      this.#refillIsDue = false;
      this.#refill();
    });
  }

  #refill(): void {
    if (!this.#mayPull || this.#awaitingRoom) return;
    // The source was detached from its port, which runs no close hook.
    if (this.#host.closed) return void this.close();
    const holdings = this.#holdings;
    const { share } = holdings;
    const spare = share - holdings.count;
    const full = this.#pulls.size >= PULLS_PER_SHARE;
    if (this.#pulls.size === 0 || (!full && spare >= share / PULLS_PER_SHARE)) {
      this.#pull(holdings.reserve(Math.min(spare, this.#limits.batch)));
    }
    if (holdings.count === 0) void this.#awaitRoom();
  }

  /** One slot is claimed in turn with other senders, so that a busy port cannot starve the feed. */
  async #awaitRoom(): Promise<void> {
    this.#awaitingRoom = true;
    const slots = await this.#holdings.reserveOne(this.#stop.signal).catch(() => undefined);
    this.#awaitingRoom = false;
    if (!slots) return this.close();
    if (this.#mayPull) this.#pull(slots);
    else this.#holdings.release(slots);
  }

  #pull(slots: Slot[]): void {
    if (slots.length === 0) return;
    const { consumer } = this.#settings;
    const pull = new Pull(consumer, slots, this.#limits.expires, this.#receive);
    this.#pulls.add(pull);
    void pull.ended.then((error) => {
      if (!this.#forget(pull)) return;
      if (!error || performance.now() - pull.startedAt > HEALTHY_AGE) this.#backoff.reset();
      if (error) void this.#recover(error);
      else this.#refillSoon();
    });
  }

  readonly #receive = (message: JsMsg, slot: Slot | undefined): void => {
    this.#backoff.reset();
    if (slot) this.#holdings.queue(message, slot);
    else if (this.closed) this.#unwanted.push(message);
    else answer([message], 'nak');
  };

  /** Frees the pull's unused slots. Returns whether it still counted. */
  #forget(pull: Pull): boolean {
    this.#holdings.release(pull.slots);
    return this.#pulls.delete(pull);
  }

  /** A pull fails alike for a deleted consumer and a new leader, so the broker is asked which. */
  async #recover(pullError: unknown): Promise<void> {
    if (!this.#mayPull) return;
    const { options, link } = this.#settings;
    this.#recovering = true;
    const lasting = lastingError(options, pullError) ?? (await this.#lookUp());
    if (lasting) return this.#fail(lasting);
    const delay = link.up ? this.#backoff.next() : 0;
    if (delay === undefined) return this.#fail(brokerFailed(options, pullError));
    await sleep(delay, undefined, { ref: false });
    this.#recovering = false;
    this.#refill();
  }

  /** Reads the consumer's configuration again. Returns the error that ends the feed, if any. */
  async #lookUp(): Promise<PortError | undefined> {
    const { options, consumer } = this.#settings;
    try {
      this.#limits = limitsOf(options, (await consumer.info()).config);
    } catch (error) {
      return lastingError(options, error);
    }
    clearInterval(this.#renewal);
    if (!this.closed) this.#renewal = this.#startRenewal();
    this.#renew();
    return undefined;
  }

  #startRenewal(): NodeJS.Timeout {
    return setInterval(() => this.#renew(), this.#limits.renewEvery).unref();
  }

  #renew(): void {
    if (this.#settings.link.up) answer(this.#holdings.messages, 'working');
    // Other sources may have made room, which no delivery of ours would tell.
    this.#refill();
  }

  #fail(error: PortError): void {
    if (this.closed) return;
    void this.close();
    this.#host.report(error);
  }

  async #close(): Promise<void> {
    const { link, consumer } = this.#settings;
    const pulls = [...this.#pulls];
    this.#stop.abort();
    clearInterval(this.#renewal);
    link.listeners.delete(this.#listener);
    for (const pull of pulls) this.#forget(pull);
    this.#unwanted = this.#holdings.withdraw();

    await link.attempt(() => Promise.all(pulls.map((pull) => pull.drain())));
    for (const pull of pulls) pull.abandon();
    // nats-server 2.9 offers a returned message to a pull that has gone, and then sits on it until
    // it times out. Asking about the consumer makes it drop such pulls.
    if (this.#unwanted.length > 0) await link.attempt(() => consumer.info());
    answer(this.#unwanted.splice(0), 'nak');
    await link.flush();
    this.#onClosed();
  }
}

function answer(messages: Iterable<JsMsg>, reply: 'nak' | 'working'): void {
  try {
    for (const message of messages) message[reply]();
  } catch {
    // The connection is closing, so the broker's time-out will take the messages back.
  }
}
