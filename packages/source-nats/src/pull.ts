import type { Consumer, ConsumerMessages, JsMsg } from '@nats-io/jetstream';
import type { Slot } from '@ports/core';

/** A pull that hears nothing for two of these fails, which is how a lost one is noticed. */
export const HEARTBEAT = 1000;

/** One request for as many messages as it has slots. */
export class Pull {
  readonly startedAt = performance.now();
  /** Resolves when no more messages will come: with the error, if it failed. */
  readonly ended: Promise<unknown>;
  private readonly request: Promise<ConsumerMessages>;

  /** @param slots One is taken out for each message, so those that remain are unused. */
  constructor(
    consumer: Consumer,
    readonly slots: Slot[],
    expires: number,
    receive: (message: JsMsg, slot: Slot | undefined) => void,
  ) {
    const idle_heartbeat = Math.min(HEARTBEAT, expires / 2);
    const callback = (message: JsMsg): void => receive(message, slots.pop());
    // fetch() takes a callback as consume() does, though its types leave that out. Its iterator
    // is slower, and drops the messages that it has buffered when the pull fails.
    const options = { max_messages: slots.length, expires, idle_heartbeat, callback };
    this.request = consumer.fetch(options);
    this.ended = this.request
      .then((messages) => messages.closed())
      .catch((error: unknown) => error);
  }

  /** Ends it at once. Messages that are on their way are left to time out. */
  abandon(): void {
    this.request.then(
      (messages) => messages.stop(),
      () => {},
    );
  }

  /** Ends it once the messages that are on their way have arrived. */
  async drain(): Promise<void> {
    // The client's close() drops those, and its types hide the subscription that can be drained.
    const { sub } = (await this.request) as { sub?: { drain(): Promise<void> } };
    if (!sub) return;
    await sub.drain().catch(() => {});
    await this.ended;
  }
}
