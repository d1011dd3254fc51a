import type { Quotas } from '@ports/core/memory';
import { ACKNOWLEDGED_SOURCE } from '../acknowledging/acknowledging-queue.js';
import { MAX_NAMES } from '../layout/layout.js';
import { readQuotas, slotCounts } from '../layout/quota-table.js';
import type { Region } from '../layout/region.js';
import type { Members } from '../members/members.js';
import type { EventQueue } from '../queue/event-queue.js';

/**
 * How much of its quota each source has used, in all attachments. No sum is stored, which a death or
 * a sender of the first release would leave wrong: each attachment counts the queue for itself.
 */
export class QuotaAccounts {
  readonly quotas: Quotas;
  private readonly names: string[];
  private readonly limits: number[];
  /** The sources of the events from position `from` to `to`, and how many each has there. */
  private readonly sources: Uint8Array;
  private readonly counts = new Int32Array(MAX_NAMES);
  private from = 0;
  private to = 0;

  /** `undefined` if the port has no quotas. */
  static of(region: Region, members: Members, queue: EventQueue): QuotaAccounts | undefined {
    const entries = readQuotas(region);
    return entries.length > 0 ? new QuotaAccounts(entries, region, members, queue) : undefined;
  }

  private constructor(
    entries: [name: string, limit: number][],
    private readonly region: Region,
    private readonly members: Members,
    private readonly queue: EventQueue,
  ) {
    this.quotas = Object.freeze(Object.fromEntries(entries));
    this.names = entries.map(([name]) => name);
    this.limits = entries.map(([, limit]) => limit);
    this.sources = new Uint8Array(region.layout.cellCount);
    for (const source of entries.keys()) {
      region.words[slotCounts(region.layout, source) + members.self] = 0;
    }
  }

  /** `Infinity` if the source has no quota. Stays true only under the send lock. */
  left(name: string): number {
    const source = this.names.indexOf(name);
    if (source < 0) return Infinity;
    const { freed, head } = this.queue;
    const { acknowledge } = this.region.layout;
    const taken = acknowledge && name === ACKNOWLEDGED_SOURCE ? (head - freed) | 0 : 0;
    this.countQueued(head);
    return Math.max(0, this.limits[source] - taken - this.counts[source] - this.slotsOf(source));
  }

  hold(name: string, change: 1 | -1): void {
    const source = this.names.indexOf(name);
    const { words, layout } = this.region;
    if (source >= 0) Atomics.add(words, slotCounts(layout, source) + this.members.self, change);
  }

  /** No count is believed beyond all that its member holds, so sweeps need not know of quotas. */
  private slotsOf(source: number): number {
    const { words, layout } = this.region;
    const counts = slotCounts(layout, source);
    let sum = 0;
    for (let member = this.members.limit; member-- > 0;) {
      sum += Math.min(words[counts + member], words[layout.held + member]);
    }
    return sum;
  }

  /** Each event is counted in once and out once, so a call costs only what has changed. */
  private countQueued(head: number): void {
    const { sources, counts, queue } = this;
    const mask = sources.length - 1;
    const tail = (head + Math.min((queue.tail - head) >>> 0, mask)) | 0;
    if ((head - this.from) >>> 0 > (this.to - this.from) >>> 0) {
      counts.fill(0);
      this.from = this.to = head;
    }
    for (; this.from !== head; this.from = (this.from + 1) | 0) counts[sources[this.from & mask]]--;
    for (; ((tail - this.to) | 0) > 0; this.to = (this.to + 1) | 0) {
      counts[(sources[this.to & mask] = queue.sourceAt(this.to) % MAX_NAMES)]++;
    }
  }
}
