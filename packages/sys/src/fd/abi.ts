export const IS_LINUX = process.platform === 'linux' || process.platform === 'android';

/** The same on Linux, macOS and the BSDs. */
export const POSIX = {
  AF_UNIX: 1,
  SOCK_STREAM: 1,
  F_GETFD: 1,
  F_SETFD: 2,
  F_GETFL: 3,
  F_SETFL: 4,
  FD_CLOEXEC: 1,
  O_ACCMODE: 3,
  POLLIN: 1,
  RTLD_LAZY: 1,
} as const;

export const LINUX = {
  O_CLOEXEC: 0x80000,
  POLLWRBAND: 0x200,
  POLLRDHUP: 0x2000,
  EPOLL_CTL_ADD: 1,
  EPOLL_CTL_DEL: 2,
  EPOLL_CTL_MOD: 3,
  EPOLLONESHOT: 0x40000000,
} as const;

export const LIBUV = { UV_POLL: 8, UV_READABLE: 1 } as const;

export const IS_64_BIT = !['ia32', 'arm'].includes(process.arch);

/** Where a `uv_handle_t` has its place in the loop's list, which is of the kind `remque` takes. */
export const HANDLE_QUEUE_AT = IS_64_BIT ? 32 : 16;

/** `struct epoll_event` in 32-bit words. Only x86 leaves no padding before the 64-bit datum. */
export function epollEventLayout(arch: string): { words: number; data: number } {
  return arch === 'x64' || arch === 'ia32' ? { words: 3, data: 1 } : { words: 4, data: 2 };
}
