import type { Port, WithUser } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';
import { Consumer } from './consumer.js';
import { connectionClosed, SYSCALL } from './errors.js';
import type { NatsFeed } from './feed.js';
import { checkNatsOptions, type NatsOptions } from './options.js';
import { type Feeds, natsSource } from './source.js';

/**
 * Feeds a JetStream consumer's messages into the port, each as an event whose `object` is the
 * message and whose `events` is its delivery count. Delivery is at least once: the application
 * acknowledges each message, and one that it does not is delivered again. An open feed keeps the
 * process alive. After `port.end()` it takes no more, and what it has queued is delivered.
 *
 * Rejects with `EBADF`, `EINVAL` (also for an unsuitable consumer), `ENOENT` if the stream or
 * consumer is missing, `EACCES`, `ENOTCONN` if the connection is closed, or `EIO`. When one of
 * these ends a running feed, the port's next fetch fails with it.
 */
export function natsConsume<U>(
  port: Port<U>,
  options: WithUser<U, 'nats', Omit<NatsOptions, 'user'>>,
): Promise<NatsFeed>;
export async function natsConsume(port: Port, options: NatsOptions): Promise<NatsFeed> {
  checkOpenPort(SYSCALL, port);
  const consumer = await Consumer.find(checkNatsOptions(options));
  checkOpenPort(SYSCALL, port);
  if (consumer.link.closed) throw connectionClosed(consumer.options);
  return (port.attach(natsSource) as Feeds).start(consumer);
}
