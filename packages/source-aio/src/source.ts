import { defineSource, type Source, type SourceHost } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';
import { wantsRing } from './backend-choice.js';
import { runOneBlocking } from './scheduling/scheduler.js';

export const PORT_SOURCE_AIO = 'aio';

/** The source's state on one port. */
export interface AioState {
  readonly host: SourceHost;
  /** Decided at the port's first request. */
  mayUseRing?: boolean;
  poll(): number;
}

/** The source behind `aioRead` and its kin. Its state is not part of the API. */
export const aioSource: Source = defineSource({
  name: PORT_SOURCE_AIO,
  apiVersion: 1,
  // No close hook: every request sends its slot when it ends, and the port waits for that.
  attach: (host): AioState => ({ host, poll: () => (runOneBlocking() ? 0 : Infinity) }),
});

/** @throws `EBADF`, `EINVAL`, `ENOTSUP`. */
export function stateOf(syscall: string, port: unknown): AioState {
  checkOpenPort(syscall, port);
  const state = port.attach(aioSource) as AioState;
  state.mayUseRing ??= wantsRing(syscall);
  return state;
}
