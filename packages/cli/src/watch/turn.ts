import { setImmediate } from 'node:timers/promises';

/**
 * Resolves once the event loop has polled for I/O and sources have acted on it, as the core does
 * for a timeout of 0. One immediate can come before the poll, and one before the sources' own.
 */
export async function afterPoll(): Promise<void> {
  await setImmediate();
  await setImmediate();
  await setImmediate();
}
