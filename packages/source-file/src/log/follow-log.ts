import { inspect } from 'node:util';
import { defineSource, type Port, type SourceHost, type UserOptions } from '@ports/core';
import {
  checkOpenPort,
  checkOptions,
  checkSignal,
  invalidArgument,
  showAs,
} from '@ports/core/validate';
import { checkPath, toRaw } from '../disk/raw-path.js';
import { type Checkpoint, toCheckpoint } from './checkpoint.js';
import { SYSCALL } from './errors.js';
import { LogSet } from './log-set.js';
import { checkLogOptions, type LogOptions } from './options.js';
import type { LogData } from './turns.js';

declare module '@ports/core' {
  interface PortSources {
    log: LogData;
  }
}

type Path = string | URL | Buffer;

/** Delivers a log's bytes until it, or its port, is closed. */
export interface LogFollower extends Disposable {
  /** Covers exactly the events taken so far. It also works after the end and after closing. */
  checkpoint(): Checkpoint;
  /**
   * Resolves once all that has been written by now has been taken, or the follower has stopped.
   * With `lines`, that leaves out an unfinished line. Rejects with `EINVAL` or the signal's reason.
   */
  caughtUp(options?: { signal?: AbortSignal }): Promise<void>;
  readonly closed: boolean;
  /** Stops, withdraws a queued event, and frees its slot and its files. Harmless to repeat. */
  close(): void;
}

/** One port's logs. */
class Logs {
  readonly open = new Set<LogSet>();

  constructor(readonly host: SourceHost) {}

  add(set: LogSet): void {
    this.open.add(set);
    this.host.keepAlive(true);
  }

  delete(set: LogSet): void {
    if (this.open.delete(set)) set.close();
    this.host.keepAlive(this.open.size > 0);
  }

  end(): void {
    for (const set of this.open) set.stop();
  }

  close(): void {
    for (const set of this.open) this.delete(set);
  }
}

const logSource = defineSource({ name: 'log', apiVersion: 1, attach: (host) => new Logs(host) });

class Follower implements LogFollower {
  readonly #logs: Logs;
  readonly #set: LogSet;

  constructor(logs: Logs, set: LogSet) {
    this.#logs = logs;
    this.#set = set;
  }

  get closed(): boolean {
    return !this.#logs.open.has(this.#set);
  }

  checkpoint(): Checkpoint {
    return toCheckpoint(this.#set.saved);
  }

  caughtUp(options?: { signal?: AbortSignal }): Promise<void> {
    return new Promise((resolve, reject) => {
      const { signal } = checkOptions('port_get', options, ['signal']);
      checkSignal('port_get', signal);
      signal?.throwIfAborted();
      const abort = (): void => reject(signal!.reason);
      signal?.addEventListener('abort', abort, { once: true });
      this.#set.afterCatchingUp(() => {
        signal?.removeEventListener('abort', abort);
        resolve();
      });
    });
  }

  close(): void {
    this.#logs.delete(this.#set);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [inspect.custom](): object {
    const names = [...this.#set.names.values()];
    const marks = names.flatMap(({ saved }) => saved.files.filter(({ isCopy }) => !isCopy));
    const unread = marks.reduce((sum, { size, offset }) => sum + size - offset, 0);
    return showAs('LogFollower', {
      paths: names.map(({ label }) => label),
      unread,
      closed: this.closed,
    });
  }
}

/**
 * Follows a log, which need not exist yet: each byte once and in order, through every kind of
 * rotation. It reads only as fast as events are taken. With a list of paths, or with `match`, a
 * file that moves from one followed name to another is not read twice. A follower holds one slot,
 * and keeps the process alive, until it is closed.
 * @throws `EINVAL`, `EBADF`, `EAGAIN` if the port is full, and `EPROTO` for a checkpoint that is
 *   damaged or newer. For a single path also `EACCES`, `EISDIR`, `ENOTDIR`, `ELOOP`, `ENAMETOOLONG`,
 *   `ENOTSUP` for what is no regular file, and `ENOSPC` or `EMFILE` at a limit. For the failures
 *   that come later, see {@link LogOptions.onError}.
 */
export function followLog<U>(
  port: Port<U>,
  path: Path | readonly Path[],
  ...options: UserOptions<U, 'log', Omit<LogOptions, 'user'>>
): LogFollower;
export function followLog(
  port: Port,
  path: Path | readonly Path[],
  options?: LogOptions,
): LogFollower {
  checkOpenPort(SYSCALL, port);
  const isList = Array.isArray(path);
  const paths = (isList ? path : [path]).map((each) => toRaw(checkPath(SYSCALL, each)));
  const settings = checkLogOptions(options);
  if (paths.includes('')) throw invalidArgument(SYSCALL, 'path', 'a name', '');
  if (isList && settings.match)
    throw invalidArgument(SYSCALL, 'path', 'one directory, with match', path);

  const logs = port.attach(logSource);
  const set = new LogSet(port, logs.host, settings);
  logs.add(set);
  try {
    set.start([...new Set(paths)], !isList && !settings.match);
  } catch (error) {
    logs.delete(set);
    throw error;
  }
  if (logs.host.ended) set.stop();
  return new Follower(logs, set);
}
