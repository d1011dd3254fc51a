// Gives a descriptor of ours a place in the event loop. libuv aborts the process on a regular file
// or on a descriptor that is polled already, and sets O_NONBLOCK: never pass a user's descriptor.
import { clearImmediate, setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { errnoName, libc, native } from '../libc.js';
import { HANDLE_QUEUE_AT, LIBUV, POSIX } from './abi.js';
import { systemError } from './errors.js';

/** A handle that is garbage-collected goes silent. */
const openHandles = new Set<object>();

function doNothing(): void {}

/** This thread's `uv_loop_t *`; 0 if the host program does not export libuv. */
function eventLoop(): bigint {
  const { calls, koffi } = native();
  const loop = new BigUint64Array(new ArrayBuffer(8));
  if (calls.uv_backend_fd) calls.napi_get_uv_event_loop?.(koffi.node.env, loop);
  return loop[0];
}

/** The descriptor that this thread's event loop sleeps on, or -1 if that is hidden. */
export function eventLoopFd(): number {
  const loop = eventLoop();
  return loop ? libc('uv_backend_fd')(loop) : -1;
}

/**
 * Calls back from the event loop while the descriptor is readable, until the returned function is
 * called, once. It does not keep the loop alive. The callback must not throw.
 */
export function watchReadable(fd: number, callback: () => void): () => void {
  const loop = isMainThread ? 0n : eventLoop();
  return loop ? watchThroughLibuv(loop, fd, callback) : watchThroughKoffi(fd, callback);
}

/** The only use of `koffi.node.poll`, which is undocumented. */
function watchThroughKoffi(fd: number, callback: () => void): () => void {
  const handle = native().koffi.node.poll(fd, { readable: true }, () => {
    callback();
    // koffi calls from outside Node's callback scope, so nothing else would run promise jobs.
    setImmediate(doNothing);
  });
  handle.unref();
  openHandles.add(handle);
  return () => {
    openHandles.delete(handle);
    handle.close();
  };
}

/**
 * koffi aborts the process if a worker is terminated while it makes a poll handle or calls one
 * back. So a worker has a bare handle whose callback is `uv_ref`, which only sets a flag, and each
 * turn of the loop reads that flag from an unreferenced immediate.
 */
function watchThroughLibuv(loop: bigint, fd: number, callback: () => void): () => void {
  const [init, unlist] = [libc('uv_poll_init'), libc('remque')];
  const [isFlagged, clearFlag] = [libc('uv_has_ref'), libc('uv_unref')];
  const handle = libc('malloc')(libc('uv_handle_size')(LIBUV.UV_POLL)) as unknown as bigint;
  const listNode = handle + BigInt(HANDLE_QUEUE_AT);

  // Node aborts if a worker's loop ends with a handle on its list, and a terminated worker cannot
  // close one, so it leaves the list at once. V8 terminates only in a JavaScript call or a loop:
  // none may come between these two native calls.
  const status = init(loop, handle, fd);
  if (status === 0) unlist(listNode);

  if (status !== 0) {
    libc('free')(handle);
    throw systemError('port_associate', 'uv_poll_init', errnoName(-status));
  }
  clearFlag(handle);
  const setFlag = libc('dlsym')(libc('dlopen')(null, POSIX.RTLD_LAZY), 'uv_ref');
  libc('uv_poll_start')(handle, LIBUV.UV_READABLE, setFlag);

  const look = (): void => {
    next = setImmediate(look).unref();
    if (!isFlagged(handle)) return;
    clearFlag(handle);
    callback();
  };
  let next = setImmediate(look).unref();
  return () => {
    clearImmediate(next);
    libc('uv_poll_stop')(handle);
    libc('free')(handle);
  };
}
