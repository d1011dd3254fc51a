/** Data can be read without blocking. */
export const POLLIN = 0x1;
/** Urgent data can be read, or an exceptional condition holds. */
export const POLLPRI = 0x2;
/** Data can be written without blocking. */
export const POLLOUT = 0x4;
/** An error has occurred. Reported whether requested or not. */
export const POLLERR = 0x8;
/** The other end has hung up. Reported whether requested or not. */
export const POLLHUP = 0x10;
/** The device is not open. Reported by `poll` whether requested or not. */
export const POLLNVAL = 0x20;
/** Ordinary data can be read. */
export const POLLRDNORM = 0x40;
/** Priority-band data can be read. */
export const POLLRDBAND = 0x80;
/** Ordinary data can be written. The same bit as `POLLOUT`. */
export const POLLWRNORM = 0x4;
/** Priority-band data can be written. */
export const POLLWRBAND = 0x100;
/** Tells a driver that the poller wants one report only. */
export const POLLONESHOT = 0x1000;
/** Tells a driver that the poller is edge-triggered, and needs the pollhead even when ready. */
export const POLLET = 0x2000;
/** The other end has stopped writing. */
export const POLLRDHUP = 0x4000;

/** `POLLIN` for an `Epoll`. */
export const EPOLLIN = 0x1;
/** `POLLPRI` for an `Epoll`. */
export const EPOLLPRI = 0x2;
/** `POLLOUT` for an `Epoll`. */
export const EPOLLOUT = 0x4;
/** `POLLERR` for an `Epoll`; also stands for `POLLNVAL` and for a `chpoll` that threw. */
export const EPOLLERR = 0x8;
/** `POLLHUP` for an `Epoll`. */
export const EPOLLHUP = 0x10;
/** `POLLRDNORM` for an `Epoll`. */
export const EPOLLRDNORM = 0x40;
/** `POLLRDBAND` for an `Epoll`. */
export const EPOLLRDBAND = 0x80;
/** `POLLWRNORM` for an `Epoll`. */
export const EPOLLWRNORM = 0x100;
/** `POLLWRBAND` for an `Epoll`. */
export const EPOLLWRBAND = 0x200;
/** Accepted and ignored. */
export const EPOLLMSG = 0x400;
/** `POLLRDHUP` for an `Epoll`. */
export const EPOLLRDHUP = 0x2000;
/** Accepted and ignored. */
export const EPOLLWAKEUP = 0x20000000;
/** Report the member once, then keep it silent until it is modified. */
export const EPOLLONESHOT = 0x40000000;
/** Report the member when something happens, not for as long as it is ready. */
export const EPOLLET = 0x80000000;

export const READABLE = POLLIN | POLLRDNORM;
/** The conditions that reach a poller whatever it asked for. */
export const UNMASKABLE = POLLHUP | POLLERR;

const SAME_IN_EPOLL = READABLE | UNMASKABLE | POLLPRI | POLLOUT | POLLRDBAND;

/** What a driver is asked on behalf of an epoll member. */
export function toPollMask(mask: number): number {
  return (
    (mask & SAME_IN_EPOLL) |
    UNMASKABLE |
    (mask & EPOLLWRNORM ? POLLOUT : 0) |
    (mask & EPOLLWRBAND ? POLLWRBAND : 0) |
    (mask & EPOLLRDHUP ? POLLRDHUP : 0) |
    (mask & EPOLLONESHOT ? POLLONESHOT : 0) |
    (mask & EPOLLET ? POLLET : 0)
  );
}

/** What an epoll member with this mask reports for a driver's answer. */
export function toEpollEvents(revents: number, mask: number): number {
  // Drivers have one bit for writable and epoll has two: answer in the caller's terms.
  const writable = mask & (EPOLLOUT | EPOLLWRNORM) || EPOLLOUT;
  return (
    (revents & SAME_IN_EPOLL & ~POLLOUT) |
    (revents & POLLOUT ? writable : 0) |
    (revents & POLLWRBAND ? EPOLLWRBAND : 0) |
    (revents & POLLRDHUP ? EPOLLRDHUP : 0) |
    (revents & POLLNVAL ? EPOLLERR : 0)
  );
}
