import { channel } from 'node:diagnostics_channel';

/** `{ port, source, events }` for each event that is queued. */
export const sendChannel = channel('ports:send');
/** `{ port, events }` for each batch that is taken. */
export const deliverChannel = channel('ports:deliver');
/** `{ port, source, bound }` for each request that found the port full. */
export const fullChannel = channel('ports:full');
