// koffi aborts the process if a worker is terminated while koffi makes a JavaScript object: a
// function, a view, a type or an error. Calls that pass numbers, strings and typed arrays make none.
// So all binding happens in a thread's first `loadLibc`, whichever package makes it.
import { getSystemErrorName } from 'node:util';
import { PortError } from '@ports/core';
import type * as Koffi from 'koffi';
import { findKoffi, type FoundKoffi, type Need } from './koffi.js';
import { PROTOTYPES } from './prototypes.js';

export type CallName = keyof typeof PROTOTYPES;

/** A system call returns -1 and sets errno on failure. */
export type NativeCall = (...args: unknown[]) => number;

export interface Libc extends FoundKoffi {
  library: Koffi.LibraryHandle;
  /** Without those that this system lacks. */
  calls: Partial<Record<CallName, NativeCall>>;
}

/** What the copies of this file in different packages, and of different releases, share. */
interface Bindings {
  library: Koffi.LibraryHandle;
  byPrototype: Map<string, NativeCall | undefined>;
}

const BINDINGS = Symbol.for('@ports/sys.bindings.1');
const RTLD_LAZY = 1;

let loaded: Libc | undefined;

function bind({ library, byPrototype }: Bindings, prototype: string): NativeCall | undefined {
  if (byPrototype.has(prototype)) return byPrototype.get(prototype);
  let call: NativeCall | undefined;
  try {
    call = library.func(prototype) as NativeCall;
  } catch {
    // `libc` refuses it if it is ever needed.
  }
  byPrototype.set(prototype, call);
  return call;
}

/**
 * Loads koffi and binds every call, once for each thread. It comes before all else in this package.
 * @throws `ENOTSUP` on Windows or without koffi, with the reason and the remedy; `EMFILE`, `ENFILE`.
 */
export function loadLibc(need: Need): Libc {
  if (loaded) return loaded;
  if (process.platform === 'win32') {
    const message = `${need.feature} need system calls that Windows lacks; ${need.otherwise}`;
    throw new PortError('ENOTSUP', need.syscall, message);
  }
  const found = findKoffi(need);
  const bindings = ((found.koffi as { [BINDINGS]?: Bindings })[BINDINGS] ??= {
    // The process's own symbols include its C library, whatever that file is called.
    library: found.koffi.load(null),
    byPrototype: new Map<string, NativeCall | undefined>(),
  });
  const calls: Libc['calls'] = {};
  for (const name of Object.keys(PROTOTYPES) as CallName[]) {
    calls[name] = bind(bindings, PROTOTYPES[name]);
  }
  // Node unloads an addon when the last worker that uses it ends, before libuv has called back into
  // it for the handles that it closed. A second reference keeps its code in memory.
  for (const addon of found.addons) calls.dlopen?.(addon, RTLD_LAZY);
  return (loaded = { ...found, library: bindings.library, calls });
}

/** What {@link loadLibc} gave. */
export function native(): Libc {
  if (!loaded) throw new Error('loadLibc must come first');
  return loaded;
}

/** A C function of this process. @throws `ENOTSUP` if the system lacks it. */
export function libc(name: CallName): NativeCall {
  const call = native().calls[name];
  if (call) return call;
  throw new PortError('ENOTSUP', name, `this system has no function ${name}`);
}

/** The name of an errno; by default that of the call that has just failed. */
export function errnoName(errno: number = native().koffi.errno()): string {
  return getSystemErrorName(-errno);
}

/** An error like those of `node:fs`; by default for the call that has just failed. */
export function errnoError(call: string, errno?: number): NodeJS.ErrnoException {
  const code = errnoName(errno);
  return Object.assign(new Error(`${call} failed with ${code}`), { code });
}
