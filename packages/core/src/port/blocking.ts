import type { Engine } from '../engine/engine.js';
import type { SourceEvent } from '../contract/event.js';
import type { FetchRequest } from '../waiting/request.js';
import type { SourceTable } from '../plug-ins/source-table.js';
import { CallbackWaiter } from '../waiting/waiter.js';

/** Waits by the same rules as any waiter, but does the event loop's part itself. */
export function waitBlocking(
  engine: Engine,
  sources: SourceTable,
  request: FetchRequest,
): SourceEvent[] {
  let outcome: { events: SourceEvent[] } | { error: unknown } | undefined;
  const waiter = new CallbackWaiter(
    request,
    (events) => (outcome = { events }),
    (error) => (outcome = { error }),
  );
  engine.dispatcher.wait(waiter);
  while (!outcome) {
    const nextPoll = sources.poll();
    engine.wake();
    if (waiter.settled) continue;
    const remaining = waiter.dueAt - performance.now();
    if (remaining <= 0) engine.dispatcher.expire(waiter);
    else engine.memory.peers!.sleep(Math.min(remaining, nextPoll));
  }
  if ('error' in outcome) throw outcome.error;
  return outcome.events;
}
