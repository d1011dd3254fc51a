import type { Port, WithUser } from '@ports/core';
import { checkOptions } from '@ports/core/validate';
import { AIOAREAD, AIOAWRITE, syscallOf } from './operations/opcodes.js';
import { type Operation, toFlush, toTransfer } from './operations/operation.js';
import { Request } from './request.js';
import { Lane } from './scheduling/lane.js';
import { isObstacle } from './scheduling/open-file.js';
import { type AioState, stateOf } from './source.js';
import type { AioFsyncOptions, AioRequest, AioTransferOptions } from './operations/types.js';

export const TRANSFER_KEYS = ['fd', 'buffer', 'position', 'user'] as const;

function submit({ host, mayUseRing }: AioState, operation: Operation, user: unknown): AioRequest {
  const lane = Lane.for(operation);
  if (isObstacle(lane) && lane.code === 'ESPIPE') throw lane;
  const request = new Request(host, operation, user);
  Request.launch(request, lane, mayUseRing!);
  return request;
}

function submitTransfer(
  port: unknown,
  opcode: typeof AIOAREAD | typeof AIOAWRITE,
  options: AioTransferOptions,
): AioRequest {
  const syscall = syscallOf(opcode);
  const state = stateOf(syscall, port);
  const given = checkOptions(syscall, options, TRANSFER_KEYS);
  return submit(state, toTransfer(syscall, opcode, given), given.user);
}

/**
 * Reads into `buffer`, and sends one `AIOAREAD` event however that ends. Keeps the process alive
 * until then. If it throws, nothing was started and there is no event.
 * @throws `EAGAIN` if the port is full, `EPIPE` if it has ended, `EBADF` if it is closed, `ESPIPE`
 * for a pipe, socket or terminal, `ENOTSUP` if io_uring is forced and cannot be had, `EINVAL`.
 */
export function aioRead<U>(
  port: Port<U>,
  options: WithUser<U, 'aio', Omit<AioTransferOptions, 'user'>>,
): AioRequest;
export function aioRead(port: Port, options: AioTransferOptions): AioRequest {
  return submitTransfer(port, AIOAREAD, options);
}

/**
 * As {@link aioRead}, but writes `buffer` and sends an `AIOAWRITE` event.
 * @throws `EAGAIN`, `EPIPE`, `EBADF`, `ESPIPE`, `ENOTSUP`, `EINVAL`.
 */
export function aioWrite<U>(
  port: Port<U>,
  options: WithUser<U, 'aio', Omit<AioTransferOptions, 'user'>>,
): AioRequest;
export function aioWrite(port: Port, options: AioTransferOptions): AioRequest {
  return submitTransfer(port, AIOAWRITE, options);
}

/**
 * Flushes the file once every earlier request on the descriptor has ended, and sends one `AIOFSYNC`
 * event. Otherwise as {@link aioRead}.
 * @throws `EAGAIN`, `EPIPE`, `EBADF`, `ESPIPE`, `ENOTSUP`, `EINVAL`.
 */
export function aioFsync<U>(
  port: Port<U>,
  options: WithUser<U, 'aio', Omit<AioFsyncOptions, 'user'>>,
): AioRequest;
export function aioFsync(port: Port, options: AioFsyncOptions): AioRequest {
  const syscall = 'aio_fsync';
  const state = stateOf(syscall, port);
  const given = checkOptions(syscall, options, ['fd', 'dataOnly', 'user']);
  return submit(state, toFlush(syscall, given), given.user);
}
