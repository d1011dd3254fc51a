import type { Layout } from '../layout/layout.js';
import type { Lock } from '../members/lock.js';
import type { Jam } from '../queue/jam.js';
import type { SourceNames } from '../queue/source-names.js';
import type { WatchedTables } from '../waiting/peers.js';

/** What senders need of their attachment. */
export interface SendingTables extends WatchedTables {
  readonly layout: Layout;
  readonly sendLock: Lock;
  readonly jam: Jam;
  readonly names: SourceNames;
  /** Returns whether it found a member that is gone. */
  sweepIfDue(): boolean;
}
