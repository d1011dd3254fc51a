import type { JsMsg } from '@nats-io/jetstream';
import { defineSource, type Source, type SourceHost } from '@ports/core';
import type { Consumer } from './consumer.js';
import { Feed, type NatsFeed } from './feed.js';

/** The `source` of a message's event, under the name of illumos's message-queue source. */
export const PORT_SOURCE_MQ = 'nats';

declare module '@ports/core' {
  interface PortSources {
    nats: JsMsg;
  }
}

/** The feeds of one port. */
export class Feeds {
  private readonly feeds = new Set<Feed>();

  constructor(private readonly host: SourceHost) {}

  start(consumer: Consumer): NatsFeed {
    const feed = new Feed(this.host, consumer, () => {
      this.feeds.delete(feed);
      this.host.keepAlive(this.feeds.size > 0);
    });
    this.feeds.add(feed);
    this.host.keepAlive(true);
    return feed;
  }

  end(): void {
    for (const feed of this.feeds) void feed.silence();
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.feeds, (feed) => feed.close()));
  }
}

/** The source behind `natsConsume`. Its state is not part of the API. */
export const natsSource: Source = defineSource({
  name: PORT_SOURCE_MQ,
  apiVersion: 1,
  attach: (host) => new Feeds(host),
});
