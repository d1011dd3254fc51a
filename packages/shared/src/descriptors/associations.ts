import { inspect } from 'node:util';
import {
  PortError,
  type Slot,
  type SlotInit,
  type Source,
  type SourceHooks,
  type SourceHost,
} from '@ports/core';
import { DescriptorSlot, type DescriptorSlotOwner } from './descriptor-slot.js';
import { Member } from '../layout/layout.js';
import { encode } from '../values/payload.js';
import type { Duty } from '../waiting/peers.js';
import type { AssociationTables } from './association-tables.js';

const SYSCALL = 'port_associate';

const isInt32 = (object: unknown): object is number =>
  typeof object === 'number' && (object | 0) === object;

/**
 * Associations of process-wide sources. The attachment that makes one owns it and watches its
 * object; another thread arms it again by leaving the owner a request.
 */
export class Associations implements Duty {
  private ownedCount = 0;
  private readonly connected = new Map<string, { state: SourceHooks<number>; host: SourceHost }>();

  constructor(
    private readonly tables: AssociationTables,
    private readonly listener: { onQueued(source: string, events: number): void; onDuty(): void },
  ) {}

  get isOnDuty(): boolean {
    return this.ownedCount > 0;
  }

  /** Sets a source up; a process-wide one gets a host whose slots stand in the descriptor table. */
  connect(source: Source, host: SourceHost): object {
    if (!source.processWide) return source.attach(host);
    const state = source.attach(this.sharingHost(source.name, host));
    this.connected.set(source.name, { state, host });
    return state;
  }

  /** Whether a process-wide source of this name is set up here. */
  has(name: string): boolean {
    return this.connected.has(name);
  }

  /** If another thread owns the association, asks it to arm it again and returns `true`. */
  forward(name: string, object: unknown, events: number, user: unknown): boolean {
    const { descriptors, members, words, bell } = this.tables;
    if (!isInt32(object)) return false;
    const payload = descriptors.fields.check(SYSCALL, encode(SYSCALL, user));
    const owner = this.withEntry(name, object, (entry, owner) => {
      if (owner === members.self) descriptors.cancelRequest(entry);
      else descriptors.request(entry, events, payload);
      return owner;
    });
    if (owner === undefined || owner === members.self) return false;
    if (Atomics.exchange(words, members.record(owner) + Member.HasRequests, 1) === 0)
      bell.ring(owner);
    return true;
  }

  /**
   * Returns whether another thread's request to arm it was waiting, which counts as armed.
   * @throws `EACCES` if another thread owns the association.
   */
  prepareDissociate(name: string, object: unknown): boolean {
    const { descriptors, members } = this.tables;
    if (!isInt32(object)) return false;
    const wasRequested = this.withEntry(name, object, (entry, owner) => {
      if (owner === members.self) return descriptors.cancelRequest(entry);
      const message = `another attachment owns the association of ${object}; dissociate it there`;
      throw new PortError('EACCES', 'port_dissociate', message);
    });
    return wasRequested ?? false;
  }

  serveRequests(): void {
    const { tables } = this;
    if (!this.isOnDuty || tables.closed) return;
    const { descriptors, members, names } = tables;
    // The list is read even without the flag, whose setter may have died.
    Atomics.store(tables.words, members.record(members.self) + Member.HasRequests, 0);
    if (!descriptors.hasRequests) return;
    for (const notice of tables.controlLock.hold(() => descriptors.takeRequests())) {
      const { state, host } = this.connected.get(names.nameOf(notice.source))!;
      try {
        state.associate?.(notice.object, notice.events, tables.decode(notice.payload));
      } catch (error) {
        // The descriptor was closed after the request, which ends an association in silence.
        if ((error as Partial<PortError> | undefined)?.code !== 'EBADFD') host.report(error);
      }
    }
  }

  /** Runs `work` under the lock, on the object's entry, if it has one. */
  private withEntry<Result>(
    name: string,
    object: number,
    work: (entry: number, owner: number) => Result,
  ): Result | undefined {
    const { descriptors, controlLock, names } = this.tables;
    const source = names.find(name);
    if (source < 0) return undefined;
    return controlLock.hold(() => {
      const found = descriptors.find(source, object);
      // A request to a dead owner would vanish with its entry.
      if (found) this.tables.clearIfGone(descriptors.ownerOf(found));
      const entry = found && descriptors.find(source, object);
      return entry ? work(entry, descriptors.ownerOf(entry)) : undefined;
    });
  }

  private sharingHost(name: string, host: SourceHost): SourceHost {
    const owner: DescriptorSlotOwner = {
      tables: this.tables,
      host,
      onQueued: (events) => this.listener.onQueued(name, events),
      onFreed: () => this.ownedCount--,
    };
    const share = (capacity: Slot, init: SlotInit | undefined): Slot => {
      const object = init?.object;
      if (!init?.keep || init.inFlight || !isInt32(object) || this.tables.ended) return capacity;
      try {
        return new DescriptorSlot(owner, capacity, init, () => this.addEntry(name, object));
      } catch (error) {
        capacity.free();
        throw error;
      }
    };
    const overrides: Partial<SourceHost> = {
      alloc: (init) => share(host.alloc(init), init),
      tryAlloc: (init) => {
        const capacity = host.tryAlloc(init);
        return capacity && share(capacity, init);
      },
    };
    // console.log would call the host's own method on the proxy, which lacks its private fields.
    const target = Object.assign(Object.create(host) as SourceHost, {
      [inspect.custom]: () => host,
    });
    return new Proxy(target, {
      get: (_, key: keyof SourceHost) => {
        const value: unknown = overrides[key] ?? Reflect.get(host, key);
        return typeof value === 'function' ? (value.bind(host) as unknown) : value;
      },
    });
  }

  private addEntry(name: string, object: number): number {
    const { descriptors, controlLock, names, members } = this.tables;
    const source = names.numberOf(SYSCALL, name);
    const entry = controlLock.hold(() => {
      const existing = descriptors.find(source, object);
      if (existing && descriptors.ownerOf(existing) !== members.self) {
        throw new PortError('EEXIST', SYSCALL, `another attachment has just associated ${object}`);
      }
      return descriptors.add(source, object);
    });
    if (entry === 0) {
      const limit = `a shared port holds ${descriptors.capacity} descriptors`;
      throw new PortError('EAGAIN', SYSCALL, `${limit}; dissociate some, or use a second port`);
    }
    this.ownedCount++;
    this.listener.onDuty();
    return entry;
  }
}
