import {
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLOUT,
  POLLPRI,
  POLLRDBAND,
  POLLRDHUP,
  POLLRDNORM,
  POLLWRBAND,
} from '@ports/ddi-chpoll';
import { IS_LINUX, LINUX } from '@ports/sys/fd/abi';

const SAME_EVERYWHERE =
  POLLIN | POLLPRI | POLLOUT | POLLERR | POLLHUP | POLLNVAL | POLLRDNORM | POLLRDBAND;
const NATIVE_WRBAND = IS_LINUX ? LINUX.POLLWRBAND : POLLWRBAND;
const NATIVE_RDHUP = IS_LINUX ? LINUX.POLLRDHUP : process.platform === 'freebsd' ? POLLRDHUP : 0;

/** From illumos bits to this kernel's. Bits that name no condition here are dropped. */
export function toNative(events: number): number {
  return (
    (events & SAME_EVERYWHERE) |
    (events & POLLWRBAND ? NATIVE_WRBAND : 0) |
    (events & POLLRDHUP ? NATIVE_RDHUP : 0)
  );
}

export function fromNative(revents: number): number {
  return (
    (revents & SAME_EVERYWHERE) |
    (revents & NATIVE_WRBAND ? POLLWRBAND : 0) |
    (revents & NATIVE_RDHUP ? POLLRDHUP : 0)
  );
}
