import {
  PortError,
  type Slot,
  type SlotInit,
  type Source,
  type SourceHooks,
  type SourceHost,
} from '@ports/core';
import { BoardSlot, type BoardSlotOwner } from './board-slot.js';
import { Member } from './layout.js';
import { encode } from './payload.js';
import { type Duty, Peers } from './peers.js';
import type { Store } from './store.js';

const SYSCALL = 'port_associate';

const isInt32 = (object: unknown): object is number =>
  typeof object === 'number' && (object | 0) === object;

/**
 * Associations of process-wide sources. The attachment that makes one owns it and watches its
 * object; another thread arms it again by leaving the owner a request.
 */
export class Associations implements Duty {
  readonly peers: Peers;
  private ownedCount = 0;
  private readonly connected = new Map<string, { state: SourceHooks<number>; host: SourceHost }>();

  constructor(private readonly store: Store) {
    this.peers = new Peers(store, this);
  }

  get isOnDuty(): boolean {
    return this.ownedCount > 0;
  }

  /** Sets a source up; a process-wide one gets a host whose slots stand on the board. */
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
    const { board, members, words, bell } = this.store;
    if (!isInt32(object)) return false;
    const payload = board.boxes.check(SYSCALL, encode(SYSCALL, user));
    const owner = this.withEntry(name, object, (entry, owner) => {
      if (owner === members.self) board.cancelRequest(entry);
      else board.request(entry, events, payload);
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
    const { board, members } = this.store;
    if (!isInt32(object)) return false;
    const wasRequested = this.withEntry(name, object, (entry, owner) => {
      if (owner === members.self) return board.cancelRequest(entry);
      const message = `another attachment owns the association of ${object}; dissociate it there`;
      throw new PortError('EACCES', 'port_dissociate', message);
    });
    return wasRequested ?? false;
  }

  serveRequests(): void {
    const { store } = this;
    if (!this.isOnDuty || store.closed) return;
    const { board, members, names } = store;
    // The list is read even without the flag, whose setter may have died.
    Atomics.store(store.words, members.record(members.self) + Member.HasRequests, 0);
    if (!board.hasRequests) return;
    for (const notice of store.controlLock.hold(() => board.takeRequests())) {
      const { state, host } = this.connected.get(names.nameOf(notice.source))!;
      try {
        state.associate?.(notice.object, notice.events, store.decode(notice.payload));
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
    const { board, controlLock, names } = this.store;
    const source = names.find(name);
    if (source < 0) return undefined;
    return controlLock.hold(() => {
      const found = board.find(source, object);
      // A request to a dead owner would vanish with its entry.
      if (found) this.store.clearIfGone(board.ownerOf(found));
      const entry = found && board.find(source, object);
      return entry ? work(entry, board.ownerOf(entry)) : undefined;
    });
  }

  private sharingHost(name: string, host: SourceHost): SourceHost {
    const owner: BoardSlotOwner = {
      store: this.store,
      host,
      onQueued: (events) => this.peers.listener.queued(name, events),
      onFreed: () => this.ownedCount--,
    };
    const share = (capacity: Slot, init: SlotInit | undefined): Slot => {
      const object = init?.object;
      if (!init?.keep || !isInt32(object)) return capacity;
      try {
        return new BoardSlot(owner, capacity, init, () => this.addEntry(name, object));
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
    return new Proxy(host, {
      get: (_, key: keyof SourceHost) => {
        const value: unknown = overrides[key] ?? Reflect.get(host, key);
        return typeof value === 'function' ? (value.bind(host) as unknown) : value;
      },
    });
  }

  private addEntry(name: string, object: number): number {
    const { board, controlLock, names, members, medium } = this.store;
    const source = names.numberOf(SYSCALL, name);
    const entry = controlLock.hold(() => {
      const existing = board.find(source, object);
      if (existing && board.ownerOf(existing) !== members.self) {
        throw new PortError('EEXIST', SYSCALL, `another attachment has just associated ${object}`);
      }
      return board.add(source, object);
    });
    if (entry === 0) {
      const limit = `a shared port holds ${medium.region.layout.entryCount} descriptors`;
      throw new PortError('EAGAIN', SYSCALL, `${limit}; dissociate some, or use a second port`);
    }
    this.ownedCount++;
    this.peers.stayAlert();
    return entry;
  }
}
