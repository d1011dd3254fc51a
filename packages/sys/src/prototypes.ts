/**
 * Every C function that any package calls. No system has them all. A thread binds the whole table
 * on its first use of koffi, so add a function here and never bind one elsewhere.
 */
export const PROTOTYPES = {
  close: 'int close(int)',
  dlopen: 'void *dlopen(const char *, int)',
  dlsym: 'void *dlsym(void *, const char *)',
  dup2: 'int dup2(int, int)',
  epoll_create1: 'int epoll_create1(int)',
  epoll_ctl: 'int epoll_ctl(int, int, int, void *)',
  epoll_wait: 'int epoll_wait(int, void *, int, int)',
  fchmod: 'int fchmod(int, uint32_t)',
  fcntl: 'int fcntl(int, int, ...)',
  /** Only for Linux, where variadic arguments are passed like the others. */
  fcntl_lock: 'int fcntl(int, int, void *)',
  free: 'void free(void *)',
  malloc: 'void *malloc(size_t)',
  mkfifo: 'int mkfifo(const char *, uint32_t)',
  mmap: 'intptr_t mmap(void *, size_t, int, int, int, int64_t)',
  open: 'int open(const char *, int)',
  pipe: 'int pipe(void *)',
  pipe2: 'int pipe2(void *, int)',
  poll: 'int poll(void *, unsigned long, int)',
  /** Returns the errno itself. */
  posix_fallocate: 'int posix_fallocate(int, int64_t, int64_t)',
  preadv2: 'intptr_t preadv2(int, void *, int, int64_t, int)',
  remque: 'void remque(void *)',
  socketpair: 'int socketpair(int, int, int, void *)',
  /** Only for Linux, like `fcntl_lock`. koffi takes a number for a pointer too. */
  syscall: 'long syscall(long, long, void *, void *, long, long, long)',
  napi_get_uv_event_loop: 'int napi_get_uv_event_loop(void *, void *)',
  uv_backend_fd: 'int uv_backend_fd(void *)',
  uv_handle_size: 'size_t uv_handle_size(int)',
  uv_has_ref: 'int uv_has_ref(void *)',
  uv_poll_init: 'int uv_poll_init(void *, void *, int)',
  uv_poll_start: 'int uv_poll_start(void *, int, void *)',
  uv_poll_stop: 'int uv_poll_stop(void *)',
  uv_unref: 'void uv_unref(void *)',
};
