import { checkInteger, checkOptions } from '../contract/checks.js';
import { EventPort } from './event-port.js';
import { getLimits, MAX_EVENTS_CEILING } from './limits.js';
import { LocalMemory } from '../queue/local-memory.js';
import { checkQuotas } from '../queue/quotas.js';
import type { Port } from '../contract/port.js';

export interface PortOptions {
  /** Slots that all sources together may hold, queued or not. Default 65536; see `setLimits`. */
  maxEvents?: number;
  /** The most slots that a source, by name, may hold, so that it leaves room for the others. */
  quotas?: Readonly<Record<string, number>>;
}

/**
 * Creates a port for this thread. `U` is the type of its events' `user`, or a `BySource`.
 * @throws `EAGAIN` if too many ports are open, `EINVAL`.
 */
export function createPort<U = unknown>(options?: PortOptions): Port<U> {
  const { maxEvents = getLimits().maxEvents, quotas } = checkOptions('port_create', options, [
    'maxEvents',
    'quotas',
  ]);
  checkInteger('port_create', 'maxEvents', maxEvents, 1, MAX_EVENTS_CEILING);
  return new EventPort<U>(new LocalMemory(maxEvents, checkQuotas(quotas, maxEvents)));
}
