interface Audience {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

// One listener for each signal, or Node would warn of a leak when many waits share it.
const audiences = new WeakMap<AbortSignal, Audience>();

/** Calls back on abort. Returns the function that ends the interest. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const { callbacks, listener } = audiences.get(signal) ?? listen(signal);
  callbacks.add(callback);
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return;
    signal.removeEventListener('abort', listener);
    audiences.delete(signal);
  };
}

function listen(signal: AbortSignal): Audience {
  const callbacks = new Set<() => void>();
  const audience = { callbacks, listener: () => callbacks.forEach((callback) => callback()) };
  signal.addEventListener('abort', audience.listener);
  audiences.set(signal, audience);
  return audience;
}
