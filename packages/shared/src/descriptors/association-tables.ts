import type { Lock } from '../members/lock.js';
import type { SourceNames } from '../queue/source-names.js';
import type { Payload } from '../values/payload.js';
import type { WatchedTables } from '../waiting/peers.js';
import type { DescriptorTable } from './descriptor-table.js';

/** What shared associations need of their attachment. */
export interface AssociationTables extends WatchedTables {
  readonly descriptors: DescriptorTable;
  readonly controlLock: Lock;
  readonly names: SourceNames;
  decode(payload: Payload): unknown;
  /** Needs the control lock. */
  clearIfGone(member: number): void;
}
