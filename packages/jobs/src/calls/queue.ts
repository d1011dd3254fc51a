import { checkOpenPort, invalidArgument } from '@ports/core/validate';
import type { SharedPort } from '@ports/shared';
import { annexOf } from '@ports/shared/internal';
import type { Transport } from '../contract/transport.js';
import { PortTransport } from '../port/transport.js';

/** A queue on NATS JetStream, from `natsQueue`. */
export interface NatsQueue extends AsyncDisposable {
  readonly name: string;
  readonly closed: boolean;
  /**
   * Rejects its unsettled requests with `EBADF`, and closes its servers. The jobs stay at the
   * broker, and the connection stays open. Never rejects; harmless to repeat.
   */
  close(): Promise<void>;
}

/** A shared port that was created with `acknowledge: true`, or what `natsQueue` resolves with. */
export type Queue = SharedPort | NatsQueue;

export const transports = new WeakMap<Queue, Transport>();

/** @throws `EINVAL` if it is no queue, `EBADF` if it is a closed port. */
export function transportOf(syscall: string, queue: Queue): Transport {
  const known = transports.get(queue);
  if (known) return known;
  const annex = annexOf(queue);
  if (!annex) {
    const expected = 'a shared port created with acknowledge: true, or an awaited natsQueue()';
    throw invalidArgument(syscall, 'queue', expected, queue);
  }
  checkOpenPort(syscall, queue);
  const transport = new PortTransport(queue, annex);
  transports.set(queue, transport);
  return transport;
}
