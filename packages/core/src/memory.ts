// The seam for ports that keep their events somewhere else, as those of @ports/shared do.
export { EventPort } from './event-port.js';
export type { PeerListener, PortMemory, PortPeers, WaitClaim } from './port-memory.js';
export type { Connect } from './source-table.js';
