export { aioBackend, type AioBackend } from './backend-choice.js';
export { aioList, type AioListEntry } from './list.js';
export {
  AIOAREAD,
  AIOAWRITE,
  AIOFSYNC,
  AIOLIO,
  LIO_NOP,
  LIO_READ,
  LIO_WRITE,
} from './operations/opcodes.js';
export { aioSource, PORT_SOURCE_AIO } from './source.js';
export { aioFsync, aioRead, aioWrite } from './submit.js';
export type {
  AioFsyncOptions,
  AioList,
  AioRequest,
  AioStatus,
  AioTransferOptions,
} from './operations/types.js';
