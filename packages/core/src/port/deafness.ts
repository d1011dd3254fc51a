import { isMainThread } from 'node:worker_threads';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'] as const;

let mayWarn = isMainThread;

/** Node runs a signal's listeners from the event loop, which an untimed blocking wait never lets run. */
export function warnIfDeafToSignals(): void {
  const signal = mayWarn && STOP_SIGNALS.find((name) => process.listenerCount(name) > 0);
  if (!signal) return;
  mayWarn = false;
  const message =
    `getSync or getnSync without a timeout blocks the main thread, so ${signal} will neither be ` +
    'handled nor end the process; await get() here, or block in a worker';
  // process.emitWarning would wait for the event loop too.
  process.emit(
    'warning',
    Object.assign(new Error(message), { name: 'Warning', code: 'PORTS_SIGNALS_BLOCKED' }),
  );
}
