export { createPort, type PortOptions } from './create-port.js';
export { PortError } from './errors.js';
export type { PortEvent, PortSources, SourceEvent } from './event.js';
export { defineSource, ksources, type SourceRegistry } from './ksources.js';
export { getLimits, openPortCount, type PortLimits, setLimits } from './limits.js';
export type { BatchOptions, GetnOptions, GetOptions, Port, PortStats } from './port.js';
export type { PortActivity, Slot, SlotInit, Source, SourceHooks, SourceHost } from './source.js';
