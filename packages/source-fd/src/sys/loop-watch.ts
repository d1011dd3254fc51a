// The only use of `koffi.node.poll`, which is undocumented. It aborts the process on a regular file
// or on a descriptor that is polled already, and sets O_NONBLOCK: never give it a user's descriptor.
import { setImmediate } from 'node:timers';
import { koffi, libc, pinKoffi } from './libc.js';

/** A handle that is garbage-collected goes silent. */
const openHandles = new Set<object>();
let pinned = false;

function doNothing(): void {}

/**
 * Calls back from the event loop while an epoll descriptor of ours is readable, until the returned
 * function is called. The callback must not throw.
 */
export function watchReadable(epollFd: number, callback: () => void): () => void {
  if (!pinned) pinKoffi();
  pinned = true;
  const handle = koffi().node.poll(epollFd, { readable: true }, () => {
    callback();
    // koffi calls from outside Node's callback scope, so nothing else would run promise jobs.
    setImmediate(doNothing);
  });
  handle.unref();
  openHandles.add(handle);
  return () => {
    // Any other method crashes once the handle is closed.
    if (openHandles.delete(handle)) handle.close();
  };
}

/** The descriptor that this thread's event loop sleeps on, or -1 if the host hides it. */
export function eventLoopFd(): number {
  try {
    const loop = [null];
    const status = libc('napi_get_uv_event_loop')(koffi().node.env, loop);
    return status === 0 ? libc('uv_backend_fd')(loop[0]) : -1;
  } catch {
    return -1;
  }
}
