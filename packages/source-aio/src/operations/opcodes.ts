// What `event.events` says has ended.
export const AIOLIO = 7;
export const AIOAREAD = 11;
export const AIOAWRITE = 12;
export const AIOFSYNC = 20;

// What an entry of a list asks for.
export const LIO_NOP = 0;
export const LIO_READ = 1;
export const LIO_WRITE = 2;

export type Opcode = typeof AIOAREAD | typeof AIOAWRITE | typeof AIOFSYNC;

export function syscallOf(opcode: Opcode): string {
  return opcode === AIOAREAD ? 'aio_read' : opcode === AIOAWRITE ? 'aio_write' : 'aio_fsync';
}
