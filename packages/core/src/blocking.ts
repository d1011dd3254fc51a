import type { Engine } from './engine.js';
import type { SourceEvent } from './event.js';
import type { PortPeers } from './port-memory.js';
import type { FetchRequest } from './request.js';
import type { SourceTable } from './source-table.js';

/** Waits by the same rules as any waiter, but does the event loop's part itself. */
export function waitBlocking(
  engine: Engine,
  sources: SourceTable,
  peers: PortPeers,
  request: FetchRequest,
): SourceEvent[] {
  let outcome: { events: SourceEvent[] } | { error: unknown } | undefined;
  const waiter = engine.dispatcher.wait(request, {
    deliver: (events) => (outcome = { events }),
    fail: (error) => (outcome = { error }),
  });
  while (!outcome) {
    const nextPoll = sources.poll();
    engine.wake();
    if (waiter.settled) continue;
    const remaining = waiter.dueAt - performance.now();
    if (remaining <= 0) engine.dispatcher.expire(waiter);
    else peers.sleep(Math.min(remaining, nextPoll));
  }
  if ('error' in outcome) throw outcome.error;
  return outcome.events;
}
