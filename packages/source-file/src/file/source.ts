import { defineSource, type Port, type Slot, type Source, type SourceHost } from '@ports/core';
import { checkOpenPort, invalidArgument } from '@ports/core/validate';
import { Association } from './association.js';
import { checkFileObj, checkStamps, type FileObj } from './file-obj.js';
import { checkMask } from '../disk/flags.js';
import { StatCheck } from '../hints/stat-check.js';
import type { Watch, WatchOwner } from './watch.js';

/** The `source` of file events. */
export const PORT_SOURCE_FILE = 'file';

declare module '@ports/core' {
  interface PortSources {
    file: FileObj;
  }
}

/** What `port.associate` and `port.dissociate` take with {@link fileSource}. */
interface FileHooks {
  associate(object: FileObj, events: number, user: unknown): void;
  dissociate(object: FileObj): boolean;
}

/** One port's watches. */
class FileState implements FileHooks, WatchOwner {
  readonly statCheck = new StatCheck<Watch>();
  private readonly associations = new Map<FileObj, Association>();
  /** The watches that can give an event of this source. */
  private holders = 0;

  constructor(readonly host: SourceHost) {}

  associate(file: FileObj, events: number, user: unknown): void {
    checkFileObj('port_associate', file);
    checkStamps('port_associate', file);
    checkMask(events);
    // Made before the earlier one is touched, so that a failure leaves that as it was.
    const association = new Association(this, file, events);
    try {
      const slot = this.associations.get(file)?.surrender() ?? this.reserve(file);
      slot.user = user;
      this.associations.set(file, association);
      association.arm(slot);
    } catch (error) {
      association.close();
      throw error;
    }
  }

  dissociate(file: FileObj): boolean {
    checkFileObj('port_dissociate', file);
    const association = this.associations.get(file);
    association?.close();
    return association !== undefined;
  }

  poll(): number {
    return this.statCheck.poll();
  }

  end(): void {
    this.statCheck.end();
  }

  close(): void {
    for (const watch of this.statCheck.members) watch.close();
  }

  add(watch: Watch): void {
    this.statCheck.add(watch);
    this.host.keepAlive(++this.holders > 0);
  }

  delete(watch: Watch): void {
    if (this.associations.get(watch.file) === watch) this.associations.delete(watch.file);
    if (this.statCheck.members.has(watch)) this.host.keepAlive(--this.holders > 0);
    this.statCheck.delete(watch);
  }

  private reserve(file: FileObj): Slot {
    const slot: Slot = this.host.alloc({
      object: file,
      // After an exception the slot has no association, though the object may have a new one.
      onDeliver: () => this.associations.get(file)?.finishIfUsing(slot),
    });
    return slot;
  }
}

/**
 * The source for `port.associate(fileSource, fileObj(path), events, user)`: one event, at once if
 * the file differs from its stamps. An association keeps the process alive until its event is
 * taken. Associating throws `EINVAL`, `EBADF`, `EAGAIN`, the errors of {@link fileObj}, `ENOTSUP`
 * under /proc, and `ENOSPC` or `EMFILE` at an inotify limit.
 */
export const fileSource: Source<FileHooks, 'file'> = defineSource({
  name: PORT_SOURCE_FILE,
  apiVersion: 1,
  attach: (host): FileHooks => new FileState(host),
});

export function stateOf<U>(port: Port<U>): FileState {
  checkOpenPort('port_associate', port);
  return port.attach(fileSource) as FileState;
}

/**
 * Sets how often each of the port's files is compared by `stat`, which finds what `fs.watch` does
 * not tell: reads, mounts, dropped hints, and changes made by other hosts.
 * @param interval Milliseconds, or `Infinity` for never. `undefined` restores the default: one
 *   second, or 5 ms for each file if that is longer.
 * @throws `EBADF`, `EINVAL`.
 */
export function setStatInterval<U>(port: Port<U>, interval: number | undefined): void {
  if (interval !== undefined && !(typeof interval === 'number' && interval > 0)) {
    const expected = 'a number of milliseconds above 0';
    throw invalidArgument('port_associate', 'interval', expected, interval);
  }
  stateOf(port).statCheck.setInterval(interval);
}
