import { jetstream, type JetStreamClient, jetstreamManager } from '@nats-io/jetstream';
import type { Port } from '@ports/core';
import { checkOpenPort, invalidArgument } from '@ports/core/validate';
import { brokerFailed, connectionClosed, lastingError, SYSCALL } from './errors.js';
import type { FeedSettings, NatsFeed } from './feed.js';
import { limitsOf } from './limits.js';
import { Link } from './link.js';
import { type CheckedOptions, checkNatsOptions, type NatsOptions } from './options.js';
import { type Feeds, natsSource } from './source.js';

function clientOf({ connection, jetstream: settings }: CheckedOptions): JetStreamClient {
  try {
    return jetstream(connection, { ...settings });
  } catch {
    throw invalidArgument(
      SYSCALL,
      'jetstream',
      "options that the client's jetstream() takes",
      settings,
    );
  }
}

async function findConsumer(options: CheckedOptions): Promise<Omit<FeedSettings, 'link'>> {
  const client = clientOf(options);
  try {
    const settings = { ...options.jetstream, checkAPI: false };
    const manager = await jetstreamManager(options.connection, settings);
    const info = await manager.consumers.info(options.stream, options.consumer);
    const limits = limitsOf(options, info.config);
    return { options, limits, consumer: client.consumers.getConsumerFromInfo(info) };
  } catch (error) {
    throw lastingError(options, error) ?? brokerFailed(options, error);
  }
}

/**
 * Feeds a JetStream consumer's messages into the port, each as an event whose `object` is the
 * message and whose `events` is its delivery count. Delivery is at least once: the application
 * acknowledges each message, and one that it does not is delivered again. An open feed keeps the
 * process alive.
 *
 * Rejects with `EBADF`, `EINVAL` (also for an unsuitable consumer), `ENOENT` if the stream or
 * consumer is missing, `EACCES`, `ENOTCONN` if the connection is closed, or `EIO`. When one of
 * these ends a running feed, the port's next fetch fails with it.
 */
export async function natsConsume<U>(
  port: Port<U>,
  options: NatsOptions<NoInfer<U>>,
): Promise<NatsFeed> {
  checkOpenPort(SYSCALL, port);
  const checked = checkNatsOptions(options);
  const link = Link.of(checked.connection);
  const found = await findConsumer(checked);
  checkOpenPort(SYSCALL, port);
  if (link.closed) throw connectionClosed(checked);
  return (port.attach(natsSource) as Feeds).start({ ...found, link });
}
