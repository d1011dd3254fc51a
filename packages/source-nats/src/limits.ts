import { AckPolicy, type ConsumerConfig } from '@nats-io/jetstream';
import { consumerError, type ConsumerName } from './errors.js';

/** What a consumer's configuration means for its feed. Times are milliseconds. */
export interface ConsumerLimits {
  /** Most messages in one pull. */
  batch: number;
  /** How long a pull may wait at the broker. */
  expires: number;
  /** How often the broker is told that queued messages are still wanted. */
  renewEvery: number;
}

const NANOS_PER_MILLI = 1e6;
/** The client refuses a shorter one. */
const SHORTEST_PULL = 1000;
const LONGEST_PULL = 30_000;
const LONGEST_RENEWAL = 60_000;
/** One renewal can be late or lost without the message timing out. */
const RENEWALS_PER_ACK_WAIT = 3;

/** @throws `EINVAL` for a consumer that ports cannot share without losing messages. */
export function limitsOf(name: ConsumerName, config: ConsumerConfig): ConsumerLimits {
  if (config.deliver_subject) {
    throw consumerError('EINVAL', name, 'it is a push consumer; use one without deliver_subject');
  }
  if (config.ack_policy !== AckPolicy.Explicit) {
    throw consumerError('EINVAL', name, 'it could lose messages; set its ack_policy to explicit');
  }
  const expires = Math.min(LONGEST_PULL, (config.max_expires || Infinity) / NANOS_PER_MILLI);
  if (expires < SHORTEST_PULL) {
    throw consumerError('EINVAL', name, 'its max_expires is too short; allow a second or more');
  }
  const ackWait = Math.min(config.ack_wait || Infinity, ...(config.backoff ?? []));
  return {
    batch: config.max_batch || Infinity,
    expires: Math.floor(expires),
    renewEvery: Math.min(LONGEST_RENEWAL, ackWait / NANOS_PER_MILLI / RENEWALS_PER_ACK_WAIT),
  };
}
