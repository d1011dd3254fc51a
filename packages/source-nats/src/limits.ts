import { AckPolicy, type ConsumerInfo, ReplayPolicy } from '@nats-io/jetstream';
import { consumerError, type ConsumerName } from './errors.js';
import { NANOS_PER_MILLI } from './message.js';

/** What a consumer's configuration means for its feed. Times are milliseconds. */
export interface ConsumerLimits {
  /** Most messages in one pull. */
  batch: number;
  /** Most bytes that one pull may ask for. */
  bytes: number;
  /** Most pulls at once. */
  pulls: number;
  /** How long a pull may wait at the broker. */
  expires: number;
  /** How long the broker waits to hear from us, before it takes back a message or the consumer. */
  patience: number;
  /** The broker deletes the consumer when nobody uses it. */
  expiring: boolean;
  /** The broker sleeps between messages, and sends no heartbeat meanwhile. */
  paced: boolean;
  /** The server that keeps our pulls, in a cluster. */
  leader: string | undefined;
}

/** Pulls overlap so that the broker is never idle, but are not made for every freed slot. */
export const PULLS_PER_SHARE = 4;
const SHORTEST_PULL = 1000;
const LONGEST_PULL = 30_000;
/** Below this, an ordinary pause of the event loop is a time-out. */
const LEAST_PATIENCE = 100;

const millis = (nanos: number | undefined): number => (nanos || Infinity) / NANOS_PER_MILLI;

/** @throws `EINVAL`, with the setting's name, where a feed would lose or repeat messages. */
export function limitsOf(name: ConsumerName, { config, cluster }: ConsumerInfo): ConsumerLimits {
  const refuse = (problem: string): never => {
    throw consumerError('EINVAL', name, problem);
  };
  if (config.deliver_subject) refuse('it is a push consumer; use one without deliver_subject');
  if (config.ack_policy !== AckPolicy.Explicit) {
    refuse('it could lose messages; set its ack_policy to explicit');
  }
  if (config.max_deliver === 1) {
    refuse('a message that is handed back would be lost; set its max_deliver above 1');
  }
  if (config.priority_groups?.length) refuse('a feed joins no group; remove its priority_groups');
  const expires = Math.min(LONGEST_PULL, millis(config.max_expires));
  if (expires < SHORTEST_PULL) refuse('its max_expires is too short; allow a second or more');

  const waits = {
    backoff: Math.min(...(config.backoff ?? []).map((nanos) => nanos / NANOS_PER_MILLI)),
    ack_wait: millis(config.ack_wait),
    inactive_threshold: millis(config.inactive_threshold),
  };
  for (const [setting, wait] of Object.entries(waits)) {
    if (wait >= LEAST_PATIENCE) continue;
    refuse(`its ${setting} is too short; allow ${LEAST_PATIENCE} ms or more`);
  }
  return {
    batch: config.max_batch || Infinity,
    bytes: config.max_bytes || Infinity,
    pulls: Math.min(PULLS_PER_SHARE, config.max_waiting || Infinity),
    expires: Math.floor(expires),
    patience: Math.min(...Object.values(waits)),
    expiring: waits.inactive_threshold < Infinity,
    paced: config.replay_policy === ReplayPolicy.Original,
    leader: cluster?.leader,
  };
}
