import type { SourceEvent } from '@ports/core';
import { ValueFields } from '../layout/value-field.js';
import { ALERT_HISTORY, AlertRecord, Header } from '../layout/layout.js';
import type { Lock } from '../members/lock.js';
import type { SourceNames } from './source-names.js';
import { encode, type Payload } from '../values/payload.js';
import type { Region } from '../layout/region.js';

const SYSCALL = 'port_alert';
const IS_SET = 1;
/** The state word rises by this for each alert. */
const STEP = 2;

/**
 * The port's alert. The last few are kept, so that a waiter in another thread gets the one that
 * released it even if that was cleared or replaced before the thread could run.
 */
export class Alerts {
  private readonly words: Int32Array;
  private readonly fields: ValueFields;
  /** The newest alert that {@link raised} has accounted for. */
  private seen: number;

  constructor(
    private readonly region: Region,
    private readonly names: SourceNames,
    private readonly controlLock: Lock,
    private readonly decode: (payload: Payload) => unknown,
  ) {
    this.words = region.words;
    this.fields = new ValueFields(region, AlertRecord.Words - AlertRecord.User, 'an alert');
    this.seen = this.newest;
  }

  get isSet(): boolean {
    return (Atomics.load(this.words, Header.Alert) & IS_SET) !== 0;
  }

  get hasNews(): boolean {
    return this.newest !== this.seen;
  }

  private get newest(): number {
    return Atomics.load(this.words, Header.Alert) & ~IS_SET;
  }

  current(): SourceEvent | undefined {
    return this.isSet ? this.read(this.newest)() : undefined;
  }

  raised(): (() => SourceEvent) | undefined {
    const { seen, newest } = this;
    if (seen === newest) return undefined;
    this.seen = newest;
    return this.read((seen + STEP) | 0);
  }

  set(owner: number, name: string, events: number, user: unknown, ifClear: boolean): boolean {
    const { words } = this;
    const source = this.names.numberOf(SYSCALL, name);
    const payload = this.fields.check(SYSCALL, encode(SYSCALL, user));
    return this.controlLock.holdOrThrow(SYSCALL, () => {
      if (ifClear && this.isSet) return false;
      const next = (this.newest + STEP) | 0;
      const record = this.recordOf(next);
      words[record + AlertRecord.Events] = events;
      words[record + AlertRecord.Source] = source;
      words[record + AlertRecord.Owner] = owner;
      this.fields.write(record + AlertRecord.User, payload);
      Atomics.store(words, Header.Alert, next | IS_SET);
      return true;
    });
  }

  clear(): void {
    Atomics.and(this.words, Header.Alert, ~IS_SET);
  }

  /** Clears the alert if `owner` set it last. Needs no lock, as a newer alert makes it miss. */
  clearIfSetBy(owner: number): void {
    const { words, newest } = this;
    if (words[this.recordOf(newest) + AlertRecord.Owner] !== owner) return;
    Atomics.compareExchange(words, Header.Alert, newest | IS_SET, newest);
  }

  /** Falls back on the newest alert if the wanted one has been overwritten. */
  private read(wanted: number): () => SourceEvent {
    const { words } = this;
    for (let alert = wanted; ; alert = this.newest) {
      const record = this.recordOf(alert);
      const events = words[record + AlertRecord.Events];
      const source = this.names.nameOf(words[record + AlertRecord.Source]);
      const payload = this.fields.read(record + AlertRecord.User);
      // The record after the newest may be half written.
      if ((this.newest - alert) >>> 0 < (ALERT_HISTORY - 1) * STEP) {
        return () => ({ source, object: undefined, events, user: this.decode(payload) });
      }
    }
  }

  private recordOf(alert: number): number {
    return this.region.layout.alerts + ((alert >>> 1) % ALERT_HISTORY) * AlertRecord.Words;
  }
}
