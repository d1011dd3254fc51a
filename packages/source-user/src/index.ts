export { sendAll } from './send-all.js';
export { send, sendMany, sendn, type SendnResult, sendWait, trySend } from './send.js';
export { PORT_SOURCE_USER, userSource } from './source.js';
