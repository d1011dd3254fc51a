import type { SourceEvent } from '@ports/core';
import type { MergeSides } from '@ports/core/memory';
import type { AssociationTables } from './association-tables.js';

/** The posted events and this process's ready descriptors, for `takeMerged`. Needs the control lock. */
export class QueueAndDescriptors implements MergeSides<number> {
  constructor(private readonly tables: AssociationTables) {}

  get pending(): number {
    return this.tables.pendingFor(this.tables.members.self);
  }

  takePosted(min: number, max: number): SourceEvent[] {
    return this.tables.queue.take(min, max);
  }

  entryAfter(entry: number | undefined): number | undefined {
    return this.tables.descriptors.readyAfter(entry);
  }

  postedBefore(entry: number): number {
    const { queue, descriptors } = this.tables;
    return queue.countBefore(descriptors.placeOf(entry).tail);
  }

  deliver(entry: number): SourceEvent {
    const { tables } = this;
    const { source, object, events, payload } = tables.descriptors.read(entry);
    tables.descriptors.withdraw(entry);
    return { source: tables.names.nameOf(source), object, events, user: tables.decode(payload) };
  }
}
