export {
  POLLERR,
  POLLET,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLOUT,
  POLLPRI,
  POLLRDBAND,
  POLLRDHUP,
  POLLRDNORM,
  POLLWRBAND,
  POLLWRNORM,
} from '@ports/ddi-chpoll';
export { asPollable } from './as-pollable.js';
export { closeFd, pipe, socketPair } from './open-close.js';
export { type FdObject, fdSource, PORT_SOURCE_FD } from './source.js';
