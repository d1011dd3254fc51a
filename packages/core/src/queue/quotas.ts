import { checkInteger, invalidArgument } from '../contract/checks.js';
import type { Quotas } from '../contract/port-memory.js';

/**
 * Returns a copy, or `undefined` if there are none.
 * @throws `EINVAL` unless each quota is an integer from 1 to `maxEvents`.
 */
export function checkQuotas(quotas: unknown, maxEvents: number): Quotas | undefined {
  if (quotas === undefined) return undefined;
  if (Object.prototype.toString.call(quotas) !== '[object Object]') {
    throw invalidArgument('port_create', 'quotas', 'an object such as { user: 1000 }', quotas);
  }
  const entries = Object.entries(quotas as Quotas);
  for (const [source, quota] of entries) {
    checkInteger('port_create', `quotas[${JSON.stringify(source)}]`, quota, 1, maxEvents);
  }
  return entries.length > 0 ? Object.freeze(Object.fromEntries(entries)) : undefined;
}

/** How much of its quota each source has left. */
export class QuotaLedger {
  private readonly remaining: Map<string, number>;

  constructor(quotas: Quotas) {
    this.remaining = new Map(Object.entries(quotas));
  }

  left(source: string): number {
    return this.remaining.get(source) ?? Infinity;
  }

  add(source: string, change: 1 | -1): void {
    const left = this.remaining.get(source);
    if (left !== undefined) this.remaining.set(source, left - change);
  }
}
