export type { SharedPortOptions } from './capacity.js';
export { attachPort, createSharedPort } from './create.js';
export type { PortHandle } from './medium.js';
export type { SharedPort, SharedPortStats } from './shared-port.js';
