import { defineSource, type Source, type SourceHost } from '@ports/core';
import { checkOpenPort } from '@ports/core/validate';
import { runOneBlocking } from './scheduler.js';

export const PORT_SOURCE_AIO = 'aio';

interface AioState {
  host: SourceHost;
  poll(): number;
}

/** The source behind `aioRead` and its kin. Its state is not part of the API. */
export const aioSource: Source = defineSource({
  name: PORT_SOURCE_AIO,
  apiVersion: 1,
  // No close hook: every request sends its slot when it ends, and the port waits for that.
  attach: (host): AioState => ({ host, poll: () => (runOneBlocking() ? 0 : Infinity) }),
});

export function hostOf(syscall: string, port: unknown): SourceHost {
  checkOpenPort(syscall, port);
  return (port.attach(aioSource) as AioState).host;
}
