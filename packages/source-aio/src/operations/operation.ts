import type { FileHandle } from 'node:fs/promises';
import { checkFlag, checkInteger, invalidArgument } from '@ports/core/validate';
import { type AIOAREAD, type AIOAWRITE, AIOFSYNC } from './opcodes.js';
import type { AioFsyncOptions, AioTransferOptions } from './types.js';

interface Target {
  /** -1 for a handle that was closed already. */
  readonly fd: number;
  readonly handle: FileHandle | undefined;
}

export interface Transfer extends Target {
  readonly opcode: typeof AIOAREAD | typeof AIOAWRITE;
  readonly buffer: NodeJS.ArrayBufferView;
  /** The buffer's, at submission. */
  readonly length: number;
  readonly position: number | undefined;
}

interface Flush extends Target {
  readonly opcode: typeof AIOFSYNC;
  readonly dataOnly: boolean;
  readonly buffer?: undefined;
  readonly length: 0;
  readonly position?: undefined;
}

/** A checked description of one system call. */
export type Operation = Transfer | Flush;

const INT32_MAX = 2 ** 31 - 1;

function numberOf(syscall: string, name: string, fd: unknown): number {
  if (typeof fd === 'number' && fd >= 0 && (fd | 0) === fd) return fd;
  const handle = fd as Partial<FileHandle> | null | undefined;
  if (typeof handle?.fd === 'number' && typeof handle.datasync === 'function') return handle.fd;
  throw invalidArgument(syscall, name, 'a descriptor number or a FileHandle', fd);
}

/**
 * @param prefix Goes before each argument's name in an error.
 * @throws `EINVAL`.
 */
export function toTransfer(
  syscall: string,
  opcode: Transfer['opcode'],
  options: Partial<AioTransferOptions>,
  prefix = '',
): Operation {
  const { buffer, fd: file } = options;
  const fd = numberOf(syscall, `${prefix}fd`, file);
  if (!ArrayBuffer.isView(buffer) || buffer.byteLength > INT32_MAX) {
    const expected = 'a Buffer, typed array or DataView of less than 2 GiB';
    throw invalidArgument(syscall, `${prefix}buffer`, expected, buffer);
  }
  const given = options.position ?? undefined;
  // Node 20 takes a bigint for reads, but silently ignores it for writes.
  const position = typeof given === 'bigint' ? Number(given) : given;
  if (position !== undefined) checkInteger(syscall, `${prefix}position`, position, 0);
  const handle = typeof file === 'object' ? file : undefined;
  return { opcode, fd, handle, buffer, length: buffer.byteLength, position };
}

/** @throws `EINVAL`. */
export function toFlush(syscall: string, options: Partial<AioFsyncOptions>): Operation {
  const { fd: file, dataOnly = false } = options;
  const fd = numberOf(syscall, 'fd', file);
  checkFlag(syscall, 'dataOnly', dataOnly);
  const handle = typeof file === 'object' ? file : undefined;
  return { opcode: AIOFSYNC, fd, handle, length: 0, dataOnly };
}
