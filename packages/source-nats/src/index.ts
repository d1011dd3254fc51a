export { natsConsume } from './consume.js';
export type { NatsFeed } from './feed.js';
export type { NatsOptions } from './options.js';
export { natsSource, PORT_SOURCE_MQ } from './source.js';
