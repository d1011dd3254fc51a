import { isSharedArrayBuffer } from 'node:util/types';
import { checkOptions, invalidArgument } from '@ports/core/validate';
import { checkCapacity, SHARED_PORT_OPTIONS, type SharedPortOptions } from './layout/capacity.js';
import type { PortHandle } from './members/backend.js';
import { openNamedPort } from './named/open.js';
import { addressOf } from './named/paths.js';
import { attachTo, type SharedPort } from './attachment/shared-port.js';
import { newThreadMemory, threadBackend } from './threads/thread-backend.js';

/**
 * Creates a port that threads can share, and returns its first attachment.
 * @throws `EAGAIN` if too many ports are open, `ENOMEM`, `EINVAL`.
 */
export function createSharedPort<U = unknown>(options?: SharedPortOptions): SharedPort<U> {
  const capacity = checkCapacity(checkOptions('port_create', options, SHARED_PORT_OPTIONS));
  return attachTo(threadBackend(newThreadMemory(capacity)), capacity);
}

/**
 * Makes a new attachment to the port that `port.share()` gave the handle for.
 * @throws `EAGAIN` if there are too many ports or attachments, `EPROTO` if the handle is not a
 * port's or is of another layout version, `EINVAL`; for a named port, as `openPort`.
 */
export function attachPort<U = unknown>(handle: PortHandle): SharedPort<U> {
  const { memory, name, createdAt, directory } = (handle ?? {}) as Record<string, unknown>;
  if (isSharedArrayBuffer(memory)) return attachTo(threadBackend(memory));
  if (typeof name === 'string' && typeof createdAt === 'number') {
    return openNamedPort(addressOf(name, directory), { createdAt });
  }
  throw invalidArgument('port_open', 'handle', 'what port.share() returns', handle);
}
