import { inspect } from 'node:util';
import type { Port, PortError, UserArgument } from '@ports/core';
import { showAs } from '@ports/core/validate';
import { type FileObj, StampedFile } from './file-obj.js';
import { checkMask, FILE_NOFOLLOW } from '../disk/flags.js';
import { type Outlet, PathWatch } from './path-watch.js';
import { stateOf } from './source.js';
import type { WatchOwner } from './watch.js';

/** Reports changes to a path until it, or its port, is closed. */
export interface FileFollower extends Disposable {
  /** The `object` of its events. The stamps are those last seen, and `0n` while there is no file. */
  readonly file: FileObj;
  /** Whether the path named a file at the last `stat`. */
  readonly exists: boolean;
  /** The inotify limit that has it relying on the stat check for now, if one has. */
  readonly error: PortError | undefined;
  readonly closed: boolean;
  /** Stops following, withdraws a queued event and frees the slot. Harmless to repeat. */
  close(): void;
}

class Follower implements FileFollower {
  readonly #watch: PathWatch;

  constructor(watch: PathWatch) {
    this.#watch = watch;
  }

  get file(): FileObj {
    return this.#watch.file;
  }

  get exists(): boolean {
    return this.#watch.exists;
  }

  get error(): PortError | undefined {
    return this.#watch.failure;
  }

  get closed(): boolean {
    return this.#watch.closed;
  }

  close(): void {
    this.#watch.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [inspect.custom](): object {
    const { file, exists, closed, error } = this;
    return showAs('FileFollower', { path: file.path, exists, closed, ...(error && { error }) });
  }
}

/**
 * Follows a path, which need not exist yet, through saves, removal and re-creation. Changes made
 * while its event is queued are merged into it. When a file appears at the path, or replaces the
 * one that was there, the event has `FILE_RENAME_TO`, and `FILE_MODIFIED` if that was asked for.
 * A follower holds one slot, and keeps the process alive, until it is closed.
 * @throws `EINVAL`, `EBADF`, `EAGAIN` if the port is full, `EACCES`, `ENOTDIR`, `ELOOP`,
 *   `ENAMETOOLONG`, `ENOENT` for an empty path, `ENOTSUP` under /proc, and `ENOSPC` or `EMFILE` at
 *   an inotify limit.
 */
export function followFile<U>(
  port: Port<U>,
  path: string | URL | Buffer,
  events: number,
  ...user: UserArgument<U, 'file'>
): FileFollower;
export function followFile(
  port: Port,
  path: string | URL | Buffer,
  events: number,
  user?: unknown,
): FileFollower {
  const state = stateOf(port);
  checkMask(events);
  const file = new StampedFile('port_associate', path, !(events & FILE_NOFOLLOW));
  const reserve = (): Outlet => state.host.alloc({ object: file, user, keep: true });
  return new Follower(new PathWatch(state, file, events, reserve));
}

/**
 * As {@link followFile}, for the layers above: it takes no slot, does not keep the process alive,
 * and calls `onChange` with the bits in place of an event.
 */
export function listenToPath<U>(
  port: Port<U>,
  file: StampedFile,
  mask: number,
  onChange: (bits: number) => void,
): FileFollower {
  const { host, statCheck } = stateOf(port);
  const owner: WatchOwner = {
    host,
    add: (watch) => statCheck.add(watch),
    delete: (watch) => statCheck.delete(watch),
  };
  const outlet: Outlet = { events: 0, queued: false, send: onChange, free() {} };
  return new Follower(new PathWatch(owner, file, mask, () => outlet));
}
