import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { getSystemErrorName } from 'node:util';
import { PortError } from '@ports/core';
import type * as Koffi from 'koffi';
import { POSIX } from './abi.js';

const PROTOTYPES = {
  close: 'int close(int)',
  dlopen: 'void *dlopen(const char *, int)',
  dup2: 'int dup2(int, int)',
  epoll_create1: 'int epoll_create1(int)',
  epoll_ctl: 'int epoll_ctl(int, int, int, void *)',
  epoll_wait: 'int epoll_wait(int, void *, int, int)',
  fcntl: 'int fcntl(int, int, ...)',
  pipe: 'int pipe(void *)',
  pipe2: 'int pipe2(void *, int)',
  poll: 'int poll(void *, unsigned long, int)',
  socketpair: 'int socketpair(int, int, int, void *)',
  napi_get_uv_event_loop: 'int napi_get_uv_event_loop(void *, _Out_ void **)',
  uv_backend_fd: 'int uv_backend_fd(void *)',
  uv_fileno: 'int uv_fileno(void *, void *)',
  uv_handle_get_type: 'int uv_handle_get_type(void *)',
  uv_has_ref: 'int uv_has_ref(void *)',
  uv_poll_start: 'int uv_poll_start(void *, int, void *)',
  uv_unref: 'void uv_unref(void *)',
  uv_walk: 'void uv_walk(void *, void *, void *)',
};

/** A system call returns -1 and sets errno on failure. */
type NativeCall = (...args: unknown[]) => number;

const REMEDIES: Record<string, string | undefined> = {
  EMFILE: 'the process has no descriptor to spare; close some, or raise ulimit -n',
  ENFILE: 'the system has no descriptor to spare; close some, or raise its limit',
  ENOSPC: 'too many descriptors are watched; raise the sysctl fs.epoll.max_user_watches',
};

type Calls = Record<keyof typeof PROTOTYPES, NativeCall>;

interface Native {
  koffi: typeof Koffi;
  library: Koffi.LibraryHandle;
  /** No system has them all. */
  calls: Partial<Calls>;
}

const require = createRequire(import.meta.url);
let native: Native | undefined;

/**
 * Loads koffi, which a program that uses only devices and ports never needs.
 * @throws `ENOTSUP` on Windows, or if koffi has no build for this machine.
 */
export function loadNative(syscall: string): Native {
  if (native) return native;
  const refuse = (reason: string, options?: { cause: unknown }): PortError =>
    new PortError('ENOTSUP', syscall, `${reason}; devices and ports work without it`, options);
  if (process.platform === 'win32') throw refuse('Windows has no poll(2) for descriptors');
  try {
    const koffi = require('koffi') as typeof Koffi;
    // The process's own symbols include its C library, whatever that file is called.
    const library = koffi.load(null);
    native = { koffi, library, calls: bindAll(library) };
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === 'EMFILE' || code === 'ENFILE') throw systemError(syscall, 'loading koffi', code);
    throw refuse('descriptors need the package koffi, which did not load', { cause });
  }
  pinKoffi();
  return native;
}

/** All at once, because koffi aborts the process if a worker is terminated during a binding. */
function bindAll(library: Koffi.LibraryHandle): Partial<Calls> {
  const calls: Partial<Calls> = {};
  for (const name of Object.keys(PROTOTYPES) as (keyof Calls)[]) {
    try {
      calls[name] = library.func(PROTOTYPES[name]) as NativeCall;
    } catch {
      // `libc` refuses it if it is ever needed.
    }
  }
  return calls;
}

/**
 * Keeps koffi's code in memory for good. Node unloads an addon when the last worker that uses it
 * ends, before libuv has called back into it for the handles that it closed: a segmentation fault.
 */
function pinKoffi(): void {
  for (const path of Object.keys(require.cache)) {
    if (basename(path) === 'koffi.node') native?.calls.dlopen?.(path, POSIX.RTLD_LAZY);
  }
}

/** A C function of this process. */
export function libc(name: keyof Calls): NativeCall {
  const call = loadNative(name).calls[name];
  if (call) return call;
  throw new PortError('ENOTSUP', 'port_associate', `this system has no function ${name}`);
}

export const koffi = (): typeof Koffi => loadNative('port_associate').koffi;

/** What another thread needs to call poll(2). */
export const pollRecipe = (): { koffiPath: string; prototype: string } => ({
  koffiPath: require.resolve('koffi'),
  prototype: PROTOTYPES.poll,
});

/** The error for a failed step, by the name of its errno. */
export function systemError(syscall: string, step: string, code: string): PortError {
  return new PortError(code, syscall, `${step} failed: ${REMEDIES[code] ?? 'the kernel refused'}`);
}

export const errnoName = (errno: number = koffi().errno()): string => getSystemErrorName(-errno);

export function notOpenError(syscall: string, fd: number, code = 'EBADFD'): PortError {
  return new PortError(code, syscall, `descriptor ${fd} is not open; pass an open one`);
}
