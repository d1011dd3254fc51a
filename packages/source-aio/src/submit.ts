import type { Port, SourceHost } from '@ports/core';
import { checkOptions } from '@ports/core/validate';
import { AIOAREAD, AIOAWRITE, syscallOf } from './opcodes.js';
import { type Operation, toFlush, toTransfer } from './operation.js';
import { Request } from './request.js';
import { screen } from './scheduler.js';
import { hostOf } from './source.js';
import type { AioFsyncOptions, AioRequest, AioTransferOptions } from './types.js';

export const TRANSFER_KEYS = ['fd', 'buffer', 'position', 'user'] as const;

function submit(host: SourceHost, operation: Operation, user: unknown): AioRequest {
  const obstacle = screen(operation);
  if (obstacle?.code === 'ESPIPE') throw obstacle;
  const request = new Request(host, operation, user);
  Request.launch(request, obstacle);
  return request;
}

function submitTransfer(
  port: unknown,
  opcode: typeof AIOAREAD | typeof AIOAWRITE,
  options: AioTransferOptions,
): AioRequest {
  const syscall = syscallOf(opcode);
  const host = hostOf(syscall, port);
  const given = checkOptions(syscall, options, TRANSFER_KEYS);
  return submit(host, toTransfer(syscall, opcode, given), given.user);
}

/**
 * Reads into `buffer`, and sends one `AIOAREAD` event however that ends. Keeps the process alive
 * until then. If it throws, nothing was started and there is no event.
 * @throws `EAGAIN` if the port is full, `ESPIPE` for a pipe, socket or terminal, `EBADF` if the
 * port is closed, `EINVAL`.
 */
export function aioRead<U>(port: Port<U>, options: AioTransferOptions<NoInfer<U>>): AioRequest {
  return submitTransfer(port, AIOAREAD, options);
}

/**
 * As {@link aioRead}, but writes `buffer` and sends an `AIOAWRITE` event.
 * @throws `EAGAIN`, `ESPIPE`, `EBADF`, `EINVAL`.
 */
export function aioWrite<U>(port: Port<U>, options: AioTransferOptions<NoInfer<U>>): AioRequest {
  return submitTransfer(port, AIOAWRITE, options);
}

/**
 * Flushes the file once every earlier request on the descriptor has ended, and sends one `AIOFSYNC`
 * event. Otherwise as {@link aioRead}.
 * @throws `EAGAIN`, `ESPIPE`, `EBADF`, `EINVAL`.
 */
export function aioFsync<U>(port: Port<U>, options: AioFsyncOptions<NoInfer<U>>): AioRequest {
  const syscall = 'aio_fsync';
  const host = hostOf(syscall, port);
  const given = checkOptions(syscall, options, ['fd', 'dataOnly', 'user']);
  return submit(host, toFlush(syscall, given), given.user);
}
