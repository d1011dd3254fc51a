import { checkInteger, checkOptions } from '../contract/checks.js';
import { PortError } from '../contract/errors.js';

/** Limits on the ports of this thread. */
export interface PortLimits {
  /** Ports that may be open at once: 8192 to begin with, 65536 at most. */
  maxPorts: number;
  /** The capacity of a port that is created without one: 65536 to begin with. */
  maxEvents: number;
}

export const MAX_EVENTS_CEILING = 2 ** 31 - 1;
const MAX_PORTS_CEILING = 65536;

let limits: PortLimits = { maxPorts: 8192, maxEvents: 65536 };
let openPorts = 0;

/** The limits in force. */
export function getLimits(): PortLimits {
  return { ...limits };
}

/**
 * Changes the given limits. Open ports are not affected.
 * @throws `EINVAL`, having changed nothing.
 */
export function setLimits(changes: Partial<PortLimits>): void {
  const { maxPorts = limits.maxPorts, maxEvents = limits.maxEvents } = checkOptions(
    'setrctl',
    changes ?? null,
    ['maxPorts', 'maxEvents'],
    'limits',
  );
  checkInteger('setrctl', 'maxPorts', maxPorts, 0, MAX_PORTS_CEILING);
  checkInteger('setrctl', 'maxEvents', maxEvents, 1, MAX_EVENTS_CEILING);
  limits = { maxPorts, maxEvents };
}

/** How many ports this thread has open. */
export function openPortCount(): number {
  return openPorts;
}

export function countPortOpened(): void {
  if (openPorts >= limits.maxPorts) {
    throw new PortError(
      'EAGAIN',
      'port_create',
      `${openPorts} ports are open already; close one, or raise maxPorts with setLimits`,
    );
  }
  openPorts++;
}

export function countPortClosed(): void {
  openPorts--;
}
