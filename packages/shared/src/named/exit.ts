import type { SharedPort } from '../attachment/shared-port.js';

/** This thread's open attachments, and the name of each. */
const names = new Map<SharedPort, string>();

/** A program that ends without closing leaves a segment only if it has events or other users. */
function tidy(): void {
  for (const [port, name] of names) {
    const { pending, attachments } = port.stats();
    const own = [...names.values()].filter((other) => other === name).length;
    if (pending === 0 && attachments === own) port.close().catch(() => {});
  }
}

/** Returns the function to call when the port closes. */
export function tidyAtExit(port: SharedPort, name: string): () => void {
  if (names.size === 0) process.on('exit', tidy);
  names.set(port, name);
  return () => {
    names.delete(port);
    if (names.size === 0) process.off('exit', tidy);
  };
}
