import type { JsMsg } from '@nats-io/jetstream';
import { defineSource, type Source, type SourceHost } from '@ports/core';
import { Feed, type FeedSettings, type NatsFeed } from './feed.js';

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

  start(settings: FeedSettings): NatsFeed {
    const feed = new Feed(this.host, settings, () => {
      this.feeds.delete(feed);
      this.host.keepAlive(this.feeds.size > 0);
    });
    this.feeds.add(feed);
    this.host.keepAlive(true);
    return feed;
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
