import { clearInterval, setInterval } from 'node:timers';
import { PortError, type Slot, type SourceEvent, type SourceHost } from '@ports/core';
import { POLLET, POLLIN, POLLNVAL, POLLRDBAND, POLLWRBAND } from '@ports/ddi-chpoll';
import { isOpen, isPlainFile, isPrivate } from '@ports/sys/fd/files';
import { Association, type Liveness } from './association.js';
import {
  type Backend,
  isPortable,
  loadSystemCalls,
  notOpenError,
  type Watch,
} from './backends/backend.js';
import { EpollBackend } from './backends/epoll-backend.js';
import { PollBackend } from './backends/poll-backend.js';

/** One object with no closure, because among thousands each further one is a cache miss an event. */
class Entry extends Association implements Watch {
  generation = 0;
  identity: string | undefined = undefined;
  /** Bits that hold though the kernel does not report them. */
  implied = 0;

  constructor(
    readonly fd: number,
    private readonly table: Descriptors,
    slot: Slot,
    liveness: Liveness,
  ) {
    super(slot, liveness);
  }

  ready(revents: number): void {
    this.table.onReady(this, revents);
  }
}

const BANDS = POLLRDBAND | POLLWRBAND;

// Nothing tells of a plain `close`, so a slow round looks for the associations that it orphaned.
const SWEEP_MS = 1000;
const SWEEP_SIZE = 256;

// A blocking wait cannot sleep on the kernel, so it looks again after a pause that doubles.
const SHORTEST_PAUSE_MS = 0.1;
const LONGEST_PAUSE_MS = 16;

/** This thread's tables that have a backend. */
const activeTables = new Set<Descriptors>();

/** Ends every association that this thread has made with the descriptor. */
export function dissociateEverywhere(fd: number): void {
  for (const table of activeTables) table.remove(fd);
}

/** One port's associations with kernel descriptors. */
export class Descriptors {
  readonly #host: SourceHost;
  readonly #liveness: Liveness;
  readonly #entries = new Map<number, Entry>();
  #backend: Backend | undefined;
  #sweeper: NodeJS.Timeout | undefined;
  #sweepPosition: Iterator<Entry, undefined> | undefined;
  #sweptAt = 0;
  #pause = SHORTEST_PAUSE_MS;
  #everUsed = false;
  #harvestIsDue = false;
  /** A shared port runs no delivery hook, and there the file is checked when its event is queued. */
  #checksOnDelivery = false;

  constructor(host: SourceHost, liveness: Liveness) {
    this.#host = host;
    this.#liveness = liveness;
  }

  associate(fd: number, events: number, user: unknown): void {
    // One that is still armed may be among the kernel's ready ones, and would keep its place there.
    // A look at the port brings the harvest forward.
    let known = this.#entries.get(fd);
    if (this.#harvestIsDue && known?.armed) {
      void this.#host.pending;
      known = this.#entries.get(fd);
    }
    known?.setUser(user);
    const entry = known ?? this.#add(fd, user);
    try {
      if (isPrivate(fd)) throw notOpenError('port_associate', fd);
      entry.implied = events & (POLLET | BANDS) ? impliedByFile(fd, events) : 0;
      entry.arm(events);
      this.#pause = SHORTEST_PAUSE_MS;
      const backend = this.#backend ?? this.#start();
      if (backend.arm(entry, entry.implied ? events | POLLIN : events)) this.#harvestSoon();
    } catch (error) {
      this.remove(fd);
      throw error;
    }
  }

  dissociate(fd: number): boolean {
    if (!this.#everUsed) return false;
    const entry = this.#entries.get(fd);
    if (entry && this.#isCurrent(entry)) return this.remove(fd);
    if (!isOpen(fd)) throw notOpenError('port_dissociate', fd);
    return false;
  }

  /** Returns whether there was an association that was not spent. */
  remove(fd: number): boolean {
    const entry = this.#entries.get(fd);
    if (!entry) return false;
    this.#entries.delete(fd);
    this.#backend?.forget(entry);
    return entry.end();
  }

  /** Does the event loop's part during a blocking wait, and returns when to do it again. */
  poll(): number {
    if (this.#entries.size === 0) return Infinity;
    this.#backend?.harvest();
    if (performance.now() - this.#sweptAt >= SWEEP_MS) this.#sweep();
    return (this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE_MS));
  }

  close(): Promise<void> {
    const entries = [...this.#entries.values()];
    this.#entries.clear();
    for (const entry of entries) entry.end();
    return this.#stop();
  }

  #add(fd: number, user: unknown): Entry {
    loadSystemCalls('port_associate');
    if (!isOpen(fd)) throw notOpenError('port_associate', fd);
    if (this.#host.room === 0 && !this.#host.ended) this.#sweep();
    const slot = this.#host.alloc({ object: fd, user, keep: true, onDeliver: this.#onDeliver });
    const entry = new Entry(fd, this, slot, this.#liveness);
    this.#entries.set(fd, entry);
    this.#everUsed = true;
    return entry;
  }

  /** Nobody can tell what is ready without a look at the port, so one harvest serves many armings. */
  #harvestSoon(): void {
    if (this.#harvestIsDue) return;
    this.#harvestIsDue = true;
    this.#host.beforeNextLook(() => {
      this.#harvestIsDue = false;
      this.#backend?.harvest();
    });
  }

  onReady(entry: Entry, revents: number): void {
    this.#pause = SHORTEST_PAUSE_MS;
    if (revents & POLLNVAL) this.remove(entry.fd);
    else if (this.#checksOnDelivery || this.#isCurrent(entry)) {
      entry.fire(revents | entry.implied);
    }
  }

  readonly #onDeliver = ({ object: fd }: SourceEvent<string, number>): false | undefined => {
    this.#checksOnDelivery = true;
    return this.#isCurrent(this.#entries.get(fd)!) ? undefined : false;
  };

  /** Whether the number still names the associated file. If not, the association ends. */
  #isCurrent(entry: Entry): boolean {
    if (this.#backend?.holds(entry)) return true;
    this.remove(entry.fd);
    return false;
  }

  /** Checks the next few associations, and goes on for as long as it finds orphans. */
  #sweep(): void {
    this.#sweptAt = performance.now();
    for (let left = this.#entries.size, budget = SWEEP_SIZE; left > 0 && budget > 0; left--) {
      const entry =
        this.#sweepPosition?.next().value ??
        (this.#sweepPosition = this.#entries.values()).next().value;
      budget = entry && !this.#isCurrent(entry) ? SWEEP_SIZE : budget - 1;
    }
  }

  #start(): Backend {
    const report = (error: unknown): void => this.#host.report(error);
    this.#backend = new (isPortable('port_associate') ? PollBackend : EpollBackend)(report);
    activeTables.add(this);
    // A source that is detached gets no `close`, and learns of it only here.
    const tick = (): void => (this.#host.closed ? void this.#stop() : this.#sweep());
    this.#sweeper = setInterval(tick, SWEEP_MS).unref();
    return this.#backend;
  }

  async #stop(): Promise<void> {
    const backend = this.#backend;
    if (!backend) return;
    this.#backend = this.#sweepPosition = undefined;
    activeTables.delete(this);
    clearInterval(this.#sweeper);
    await backend.close();
  }
}

/** On illumos a plain file is ready for the priority bands too, and refuses `POLLET`. */
function impliedByFile(fd: number, events: number): number {
  if (!isPlainFile(fd)) return 0;
  if (!(events & POLLET)) return BANDS;
  const message = `descriptor ${fd} is a file or directory, which has no edges; leave out POLLET`;
  throw new PortError('EPERM', 'port_associate', message);
}
