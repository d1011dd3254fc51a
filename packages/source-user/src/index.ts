export { send, sendn, type SendnResult, sendWait, trySend } from './send.js';
export { PORT_SOURCE_USER, userSource } from './source.js';
