import fs from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { checkFlag, checkInteger, invalidArgument } from '@ports/core/validate';
import { AIOAREAD, type AIOAWRITE, AIOFSYNC } from './opcodes.js';
import type { AioFsyncOptions, AioTransferOptions } from './types.js';

interface Target {
  /** -1 for a handle that was closed already. */
  readonly fd: number;
  readonly handle: FileHandle | undefined;
}

interface Transfer extends Target {
  readonly opcode: typeof AIOAREAD | typeof AIOAWRITE;
  readonly buffer: NodeJS.ArrayBufferView;
  readonly position: number | undefined;
}

interface Flush extends Target {
  readonly opcode: typeof AIOFSYNC;
  readonly dataOnly: boolean;
  readonly buffer?: undefined;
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
  return { opcode, fd, handle: typeof file === 'object' ? file : undefined, buffer, position };
}

/** @throws `EINVAL`. */
export function toFlush(syscall: string, options: Partial<AioFsyncOptions>): Operation {
  const { fd: file, dataOnly = false } = options;
  const fd = numberOf(syscall, 'fd', file);
  checkFlag(syscall, 'dataOnly', dataOnly);
  return { opcode: AIOFSYNC, fd, handle: typeof file === 'object' ? file : undefined, dataOnly };
}

/** Whether it works at the descriptor's own offset. */
export function isSequential(operation: Operation): boolean {
  return operation.opcode !== AIOFSYNC && operation.position === undefined;
}

/** Runs it on Node's thread pool. */
export function perform(
  operation: Operation,
  done: (error: unknown, bytes?: number) => void,
): void {
  if (operation.opcode === AIOFSYNC) {
    return (operation.dataOnly ? fs.fdatasync : fs.fsync)(operation.fd, done);
  }
  const { fd, buffer, position = null } = operation;
  if (operation.opcode === AIOAREAD) fs.read(fd, buffer, 0, buffer.byteLength, position, done);
  else fs.write(fd, buffer, 0, buffer.byteLength, position, done);
}

/** Runs it on this thread, and returns the bytes transferred. */
export function performBlocking(operation: Operation): number {
  if (operation.opcode === AIOFSYNC) {
    (operation.dataOnly ? fs.fdatasyncSync : fs.fsyncSync)(operation.fd);
    return 0;
  }
  const { fd, buffer, position = null } = operation;
  return operation.opcode === AIOAREAD
    ? fs.readSync(fd, buffer, 0, buffer.byteLength, position)
    : fs.writeSync(fd, buffer, 0, buffer.byteLength, position);
}
