import { performance } from 'node:perf_hooks';
import { invalidArgument } from '../contract/checks.js';
import type { Engine } from '../engine/engine.js';
import { PortError, sourceError } from '../contract/errors.js';
import { SourceAccount } from './account.js';
import { Host } from './host.js';
import { checkSource, ksources } from './ksources.js';
import type { Source, SourceHooks, SourceHost } from '../contract/source.js';

const POLL_INTERVAL = 1;

/** Sets a source up on a port, and returns its state. */
export type Connect = (source: Source, host: SourceHost) => object;

export interface Attachment {
  readonly source: Source;
  readonly account: SourceAccount;
  readonly state: SourceHooks<unknown>;
  count: number;
}

/** One port's sources. Keyed by object, so that two installed copies of a source both work. */
export class SourceTable {
  private readonly attachments = new Map<Source | string, Attachment>();
  /** Senders look their source up for every event. */
  private latest: Attachment | undefined = undefined;
  private polledAt = 0;

  constructor(
    private readonly engine: Engine,
    private readonly connect: Connect,
  ) {}

  get names(): string[] {
    return Array.from(this.attachments.values(), ({ source }) => source.name);
  }

  attach(source: Source | string): object {
    const attachment = this.find(source) ?? this.add('port_associate_ksource', source, 0);
    attachment.count++;
    return attachment.state;
  }

  /** The source's attachment; the first use attaches it. */
  use(syscall: string, source: Source | string): Attachment {
    return this.find(source) ?? this.add(syscall, source, 1);
  }

  detach(source: Source | string): void {
    const syscall = 'port_dissociate_ksource';
    const attachment = this.find(source);
    if (!attachment) throw invalidArgument(syscall, 'source', 'attached to this port', source);
    const { name, heldSlots } = attachment.account;
    if (attachment.count === 1 && heldSlots > 0) {
      const held = `source ${JSON.stringify(name)} still holds ${heldSlots} slot(s)`;
      throw new PortError('EBUSY', syscall, `${held}; free them first`);
    }
    if (--attachment.count > 0) return;
    this.attachments.delete(attachment.source);
    this.latest = undefined;
    attachment.account.drop();
  }

  /** For blocking fetches that never have to wait, which would otherwise starve the sources. */
  pollIfDue(): void {
    if (performance.now() - this.polledAt >= POLL_INTERVAL) this.poll();
  }

  /** Runs the `poll` hooks, and returns the time until one wants to run again. */
  poll(): number {
    this.polledAt = performance.now();
    let soonest = Infinity;
    for (const { state, account } of this.attachments.values()) {
      try {
        const next = state.poll?.() ?? Infinity;
        if (next < soonest) soonest = next;
      } catch (error) {
        account.report(error);
      }
    }
    return soonest;
  }

  /** Runs the `end` hooks. */
  end(): void {
    for (const { state, account } of [...this.attachments.values()]) {
      account.updateHold();
      try {
        if (!account.closed) state.end?.();
      } catch (error) {
        account.report(error);
      }
    }
  }

  /** Starts every `close` hook now, in the order of attachment. Never rejects. */
  close(): Promise<unknown> {
    const closings = Array.from(this.attachments.values(), async ({ state, account }) => {
      try {
        await state.close?.();
      } catch (error) {
        this.engine.dispatcher.report(sourceError(account.name, 'close', error));
        account.drop();
      }
    });
    this.attachments.clear();
    this.latest = undefined;
    return Promise.all(closings);
  }

  private find(source: Source | string): Attachment | undefined {
    if (this.latest !== undefined && this.latest.source === source) return this.latest;
    return (this.latest =
      typeof source === 'string' ? this.findByName(source) : this.attachments.get(source));
  }

  private findByName(name: string): Attachment | undefined {
    for (const attachment of this.attachments.values()) {
      if (attachment.source.name === name) return attachment;
    }
    return undefined;
  }

  private add(syscall: string, given: Source | string, count: number): Attachment {
    const source = typeof given === 'string' ? ksources.get(given) : given;
    if (typeof given === 'string' && !source) {
      const expected = "a source, or a name that its package's /register entry has registered";
      throw invalidArgument(syscall, 'source', expected, given);
    }
    checkSource(syscall, source);

    const account = new SourceAccount(source.name, this.engine);
    try {
      const state: unknown = this.connect(source, new Host(account, this.engine));
      if (typeof state !== 'object' || state === null) {
        const name = `what attach of source ${JSON.stringify(source.name)} returns`;
        throw invalidArgument(syscall, name, 'an object', state);
      }
      const attachment = { source, account, state, count };
      this.attachments.set(source, attachment);
      return attachment;
    } catch (error) {
      account.drop();
      throw error;
    }
  }
}
