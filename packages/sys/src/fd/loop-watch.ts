// The only use of `koffi.node.poll`, which is undocumented. It aborts the process on a regular file
// or on a descriptor that is polled already, and sets O_NONBLOCK: never give it a user's descriptor.
import { clearImmediate, setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import type { TypeObject } from 'koffi';
import { libc, native } from '../libc.js';
import { LIBUV } from './abi.js';

/** A handle that is garbage-collected goes silent. */
const openHandles = new Set<object>();

let visitorType: TypeObject | undefined;

function doNothing(): void {}

/** This thread's `uv_loop_t *`; undefined if the host program does not export libuv. */
function eventLoop(): unknown {
  const { calls } = native();
  const loop = [undefined];
  if (calls.uv_backend_fd) calls.napi_get_uv_event_loop?.(native().koffi.node.env, loop);
  return loop[0];
}

/** The descriptor that this thread's event loop sleeps on, or -1 if that is hidden. */
export function eventLoopFd(): number {
  const loop = eventLoop();
  return loop ? libc('uv_backend_fd')(loop) : -1;
}

/**
 * Calls back from the event loop while an epoll descriptor of ours is readable, until the returned
 * function is called. The callback must not throw.
 */
export function watchReadable(epollFd: number, callback: () => void): () => void {
  const handle = native().koffi.node.poll(epollFd, { readable: true }, () => {
    callback();
    // koffi calls from outside Node's callback scope, so nothing else would run promise jobs.
    setImmediate(doNothing);
  });
  handle.unref();
  openHandles.add(handle);
  const stopBypass = isMainThread ? undefined : bypassKoffiCallback(epollFd, callback);
  return () => {
    stopBypass?.();
    // Any other method crashes once the handle is closed.
    if (openHandles.delete(handle)) handle.close();
  };
}

/**
 * koffi aborts the process if a worker is terminated while its poll callback runs. So libuv gets
 * `uv_ref` as the callback instead, which only sets a flag on the handle, and each turn of the loop
 * reads that flag from an unreferenced immediate. koffi still owns the handle, and closes it.
 */
function bypassKoffiCallback(epollFd: number, callback: () => void): (() => void) | undefined {
  const handle = findPollHandle(epollFd);
  if (!handle) return undefined;
  const [isFlagged, clearFlag] = [libc('uv_has_ref'), libc('uv_unref')];
  const setFlag: unknown = native().library.symbol('uv_ref');
  libc('uv_poll_start')(handle, LIBUV.UV_READABLE, setFlag);

  const look = (): void => {
    next = setImmediate(look).unref();
    if (!isFlagged(handle)) return;
    clearFlag(handle);
    callback();
  };
  let next = setImmediate(look).unref();
  return () => clearImmediate(next);
}

/** The open `uv_poll_t *` on the descriptor. */
function findPollHandle(fd: number): unknown {
  const loop = eventLoop();
  if (!loop) return undefined;
  const { as, pointer, proto } = native().koffi;
  const number = new Int32Array(1);
  let found: unknown;
  const visit = (handle: unknown): void => {
    const isPoll = libc('uv_handle_get_type')(handle) === LIBUV.UV_POLL;
    if (isPoll && libc('uv_fileno')(handle, number) === 0 && number[0] === fd) found = handle;
  };
  visitorType ??= pointer(proto('void', ['void *', 'void *']));
  libc('uv_walk')(loop, as(visit, visitorType), null);
  return found;
}
