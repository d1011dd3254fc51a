// The system calls that Node lacks. Constants and layouts are those of 64-bit Linux.
import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';
import { PortError } from '@ports/core';
import type Koffi from 'koffi';

type Native<Parameters extends unknown[]> = (...parameters: Parameters) => number;

export interface Libc {
  open: Native<[path: string, flags: number]>;
  mkfifo: Native<[path: string, mode: number]>;
  fcntl: Native<[fd: number, command: number, lock: Buffer]>;
  /** Returns the errno itself. */
  posixFallocate: Native<[fd: number, offset: number, length: number]>;
  poll: Native<[fds: Int32Array, count: number, timeout: number]>;
  mmap(
    address: unknown,
    length: number,
    protection: number,
    flags: number,
    fd: number,
    offset: number,
  ): unknown;
  munmap: Native<[address: unknown, length: number]>;
  koffi: typeof Koffi;
}

const ARCHITECTURES = ['x64', 'arm64', 'riscv64', 'loong64'];

let loaded: Libc | undefined;

function loadKoffi(): typeof Koffi {
  if (process.platform !== 'linux' || !ARCHITECTURES.includes(process.arch)) {
    const message = 'named ports need 64-bit Linux; createSharedPort works for threads everywhere';
    throw new PortError('ENOTSUP', 'port_open', message);
  }
  try {
    return createRequire(import.meta.url)('koffi') as typeof Koffi;
  } catch (cause) {
    const message = 'named ports need the package koffi; run "npm install koffi@3.3"';
    throw new PortError('ENOTSUP', 'port_open', message, { cause });
  }
}

/** @throws `ENOTSUP` on another system, or without koffi. */
export function libc(): Libc {
  if (loaded) return loaded;
  const koffi = loadKoffi();
  // The process's own symbols, since the library's file name differs between glibc and musl.
  const library = koffi.load(null);
  return (loaded = {
    koffi,
    open: library.func('int open(const char *, int)'),
    mkfifo: library.func('int mkfifo(const char *, uint32_t)'),
    fcntl: library.func('int fcntl(int, int, void *)'),
    posixFallocate: library.func('int posix_fallocate(int, int64_t, int64_t)'),
    poll: library.func('int poll(void *, unsigned long, int)'),
    mmap: library.func('void *mmap(void *, size_t, int, int, int, int64_t)'),
    munmap: library.func('int munmap(void *, size_t)'),
  });
}

/** An error like those of `node:fs`, for the call that has just failed. */
export function errnoError(call: string, errno = libc().koffi.errno()): NodeJS.ErrnoException {
  const code = getSystemErrorName(-errno);
  return Object.assign(new Error(`${call} failed with ${code}`), { code });
}
