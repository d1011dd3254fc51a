import { checkInteger, checkOptions } from '../contract/checks.js';
import { EventPort } from './event-port.js';
import { getLimits, MAX_EVENTS_CEILING } from './limits.js';
import { LocalMemory } from '../queue/local-memory.js';
import type { Port } from '../contract/port.js';

export interface PortOptions {
  /** Slots that all sources together may hold, queued or not. Default 65536; see `setLimits`. */
  maxEvents?: number;
}

/**
 * Creates a port for this thread. `U` is the type of its events' `user`.
 * @throws `EAGAIN` if too many ports are open, `EINVAL`.
 */
export function createPort<U = unknown>(options?: PortOptions): Port<U> {
  const { maxEvents = getLimits().maxEvents } = checkOptions('port_create', options, ['maxEvents']);
  checkInteger('port_create', 'maxEvents', maxEvents, 1, MAX_EVENTS_CEILING);
  return new EventPort<U>(new LocalMemory(maxEvents));
}
