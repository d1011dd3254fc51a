export { checkDriver } from './checker/check-driver.js';
export type { DriverCondition, DriverFault, DriverHarness, DriverRule } from './checker/types.js';
export { type ChpollResult, nochpoll, type Pollable } from './driver.js';
export { Epoll, type EpollEvent, type EpollWaitOptions } from './epoll.js';
export {
  EPOLLERR,
  EPOLLET,
  EPOLLHUP,
  EPOLLIN,
  EPOLLMSG,
  EPOLLONESHOT,
  EPOLLOUT,
  EPOLLPRI,
  EPOLLRDBAND,
  EPOLLRDHUP,
  EPOLLRDNORM,
  EPOLLWAKEUP,
  EPOLLWRBAND,
  EPOLLWRNORM,
  POLLERR,
  POLLET,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLONESHOT,
  POLLOUT,
  POLLPRI,
  POLLRDBAND,
  POLLRDHUP,
  POLLRDNORM,
  POLLWRBAND,
  POLLWRNORM,
} from './flags.js';
export { fromStream } from './from-stream.js';
export { poll, type PollEntry } from './poll.js';
export { Poller } from './poller.js';
export { Pollhead, pollheadClean, pollwakeup } from './pollhead.js';
export type { WaitOptions } from './sleeper.js';
