import { setImmediate } from 'node:timers/promises';

/** Resolves once the event loop has polled for I/O. One immediate can come before that. */
export async function afterPoll(): Promise<void> {
  await setImmediate();
  await setImmediate();
}
