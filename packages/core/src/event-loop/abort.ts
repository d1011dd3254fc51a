import { addAbortListener } from 'node:events';

export interface Abortable {
  abort(reason: unknown): void;
}

/** One listener for each signal, however many waits share it: Node warns from the eleventh. */
const watches = new WeakMap<AbortSignal, { waits: Set<Abortable>; listener: Disposable }>();

export function watchSignal(signal: AbortSignal, wait: Abortable): void {
  let watch = watches.get(signal);
  if (!watch) {
    const waits = new Set<Abortable>();
    const listener = addAbortListener(signal, () => {
      for (const aborted of waits) aborted.abort(signal.reason);
    });
    watches.set(signal, (watch = { waits, listener }));
  }
  watch.waits.add(wait);
}

export function unwatchSignal(signal: AbortSignal, wait: Abortable): void {
  const watch = watches.get(signal);
  if (!watch?.waits.delete(wait) || watch.waits.size > 0) return;
  watch.listener[Symbol.dispose]();
  watches.delete(signal);
}
