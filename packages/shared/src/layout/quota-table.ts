// Layout 1 has no table for quotas, so they live in the table of names. Sources with a quota are the
// first names, each with its limit as the field's number, and the last names' words count slots.
import type { Quotas } from '@ports/core/memory';
import { Kind, Payload } from '../values/payload.js';
import { Header, type Layout, MAX_MEMBERS, MAX_NAMES, MAX_QUOTAS, NAME_WORDS } from './layout.js';
import type { Region } from './region.js';
import { ValueFields } from './value-field.js';

export const nameFields = (region: Region): ValueFields =>
  new ValueFields(region, NAME_WORDS, "a source's name");

const countQuotas = ({ words }: Region): number =>
  Math.min(words[Header.QuotaCount] >>> 0, MAX_QUOTAS);

/** How many names the quotas' counts leave room for. */
export function nameLimit(region: Region): number {
  return MAX_NAMES - (countQuotas(region) * MAX_MEMBERS) / NAME_WORDS;
}

/** The first of the words that count each member's slots for a source with a quota. */
export function slotCounts(layout: Layout, source: number): number {
  return layout.alerts - (source + 1) * MAX_MEMBERS;
}

/** Does nothing to a port that somebody has joined. The caller must keep others from joining. */
export function writeQuotas(region: Region, quotas: Quotas): void {
  const { words, layout } = region;
  if (words[Header.MemberLimit] !== 0) return;
  const entries = Object.entries(quotas);
  for (const [source, [name, limit]] of entries.entries()) {
    const payload = new Payload().set(Kind.Utf8, Buffer.from(name));
    payload.number = limit;
    nameFields(region).write(layout.names + source * NAME_WORDS, payload);
  }
  Atomics.store(words, Header.NameCount, entries.length);
  Atomics.store(words, Header.QuotaCount, entries.length);
}

/** Each source's name and limit, in the order of their numbers. */
export function readQuotas(region: Region): [name: string, limit: number][] {
  return Array.from({ length: countQuotas(region) }, (_, source) => {
    const { content, number } = nameFields(region).read(region.layout.names + source * NAME_WORDS);
    return [content.toString(), number];
  });
}
