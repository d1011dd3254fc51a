export type { SharedPortOptions } from './layout/capacity.js';
export { attachPort, createSharedPort } from './create.js';
export type { PortHandle } from './members/backend.js';
export type { SharedPort, SharedPortStats } from './attachment/shared-port.js';
