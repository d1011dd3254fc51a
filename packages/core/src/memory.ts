// The seam for ports that keep their events somewhere else, as those of @ports/shared do.
export { EventPort } from './port/event-port.js';
export type {
  PeerListener,
  PortMemory,
  PortPeers,
  Quotas,
  WaitClaim,
} from './contract/port-memory.js';
export type { Connect } from './plug-ins/source-table.js';
export { type MergeSides, takeMerged } from './queue/merge.js';
export { checkQuotas } from './queue/quotas.js';
export type { Bound } from './contract/errors.js';
