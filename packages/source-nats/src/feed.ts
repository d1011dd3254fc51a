import { inspect } from 'node:util';
import type { PortError, SourceHost } from '@ports/core';
import { showAs } from '@ports/core/validate';
import type { Consumer } from './consumer.js';
import { brokerFailed, connectionClosed, lastingError } from './errors.js';
import { Holdings } from './holdings.js';
import type { LinkListener } from './link.js';
import { type Message, tell } from './message.js';
import { Puller } from './puller.js';
import { Renewal } from './renewal.js';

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

export class Feed implements NatsFeed {
  readonly #host: SourceHost;
  readonly #consumer: Consumer;
  readonly #onClosed: () => void;
  readonly #holdings: Holdings;
  readonly #puller: Puller;
  readonly #renewal: Renewal;
  #closed = false;
  #silencing: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  readonly #listener: LinkListener = {
    changed: () => this.#puller.restart(),
    refused: (subject, error) => {
      const { options } = this.#consumer;
      if (!this.#consumer.needs(subject)) return;
      this.#fail(lastingError(options, error) ?? brokerFailed(options, error));
    },
    closed: (cause) => this.#fail(connectionClosed(this.#consumer.options, cause)),
  };

  constructor(host: SourceHost, consumer: Consumer, onClosed: () => void) {
    this.#host = host;
    this.#consumer = consumer;
    this.#onClosed = onClosed;
    this.#holdings = new Holdings(host, consumer.options, () => this.#puller.refillSoon());
    this.#puller = new Puller(consumer, this.#holdings, {
      fail: (error) => this.#fail(error),
      close: () => this.close(),
    });
    this.#renewal = new Renewal(consumer, this.#holdings, () => this.#attend());
    consumer.link.listeners.add(this.#listener);
    this.#attend();
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Takes no more messages. Those that are queued stay, and are renewed until they are taken. */
  silence(): Promise<void> {
    return (this.#silencing ??= this.#puller.stop().then((late) => this.#handBack(late)));
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [inspect.custom](): unknown {
    const { stream, consumer, prefetch } = this.#consumer.options;
    const { queued } = this.#holdings;
    const { asked } = this.#puller;
    return showAs('NatsFeed', { stream, consumer, prefetch, queued, asked, closed: this.closed });
  }

  /** Looks for what no call tells: a detached source, and room that other sources have made. */
  #attend(): void {
    if (this.#host.closed) void this.close();
    else if (this.#host.ended) void this.silence();
    else this.#puller.refill();
  }

  #fail(error: PortError): void {
    if (this.#closed) return;
    void this.close();
    this.#host.report(error);
  }

  async #close(): Promise<void> {
    this.#closed = true;
    this.#renewal.stop();
    this.#consumer.link.listeners.delete(this.#listener);
    const silenced = this.silence();
    const unwanted = this.#holdings.withdraw();
    await silenced;
    await this.#handBack(unwanted);
    this.#onClosed();
  }

  /** Only once no pull of ours is left for the broker to give the messages to. */
  async #handBack(messages: Message[]): Promise<void> {
    if (messages.length === 0) return;
    const { link } = this.#consumer;
    // nats-server 2.9 offers a returned message to a pull that has gone, and then sits on it until
    // it times out. Asking about the consumer makes it drop such pulls.
    await link.attempt(() => this.#consumer.lookUp());
    tell(messages, 'nak');
    await link.flush();
  }
}
