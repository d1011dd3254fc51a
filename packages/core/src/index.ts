export { createPort, type PortOptions } from './port/create-port.js';
export type {
  BySource,
  UserArgument,
  UserOf,
  UserOptions,
  WithUser,
} from './contract/by-source.js';
export { PortError } from './contract/errors.js';
export type { PortEvent, PortSources, SourceEvent } from './contract/event.js';
export { defineSource, ksources, type SourceRegistry } from './plug-ins/ksources.js';
export { getLimits, openPortCount, type PortLimits, setLimits } from './port/limits.js';
export type { BatchOptions, GetnOptions, GetOptions, Port, PortStats } from './contract/port.js';
export type {
  PortActivity,
  Slot,
  SlotInit,
  Source,
  SourceHooks,
  SourceHost,
} from './contract/source.js';
