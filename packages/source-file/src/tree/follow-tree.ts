import { inspect } from 'node:util';
import { defineSource, type Port, PortError, type SourceHost, type UserOptions } from '@ports/core';
import {
  checkDuration,
  checkFlag,
  checkInteger,
  checkOptions,
  invalidArgument,
  showAs,
} from '@ports/core/validate';
import { AnchoredPath } from '../disk/anchored-path.js';
import { checkCallback, reporterFor } from '../disk/errors.js';
import { checkPath, quote, type RawPath, spell, toRaw } from '../disk/raw-path.js';
import { stateOf } from '../file/source.js';
import { type TreeChange, type TreeEntryKind } from './change.js';
import { TreeWatch } from './tree-watch.js';

declare module '@ports/core' {
  interface PortSources {
    tree: TreeChange;
  }
}

export interface TreeOptions<U = unknown> {
  /**
   * Leaves an entry out, and a directory before it is read or watched. `path` is as in the events.
   * It is asked whenever an entry is found that is not followed yet, the first time during the call.
   */
  ignore?: (path: string, kind: TreeEntryKind) => unknown;
  /** Reports a path only once it has been quiet for so many milliseconds. Default 0. */
  settle?: number;
  /** First reports what is there as created. Default `false`. */
  initial?: boolean;
  /** The levels to follow: 1 is the directory's own entries. Default `Infinity`. */
  depth?: number;
  /**
   * Takes the failures that the tree outlives: an inotify limit, a directory that cannot be read,
   * an `ignore` that throws. Without it, each makes one fetch from the port fail.
   */
  onError?: (error: PortError) => void;
  user?: U;
}

/** Reports the changes in a tree until it, or its port, is closed. */
export interface TreeFollower extends Disposable {
  /**
   * Resolves once the whole tree has been read, after which no change is missed, or once the
   * follower has stopped. It never rejects.
   */
  readonly ready: Promise<void>;
  /** The changes that have been found and not yet taken, settling ones included. */
  readonly pending: number;
  /** The inotify limit that has it relying on the stat check for now, if one has. */
  readonly error: PortError | undefined;
  readonly closed: boolean;
  /** Stops following and withdraws the changes that wait. Harmless to repeat. */
  close(): void;
}

const SYSCALL = 'port_associate';
const OPTIONS = ['ignore', 'settle', 'initial', 'depth', 'onError', 'user'] as const;

/** One port's trees. */
class Trees {
  readonly open = new Set<TreeWatch>();

  constructor(readonly host: SourceHost) {}

  add(tree: TreeWatch): void {
    this.open.add(tree);
    this.host.keepAlive(true);
    tree.start();
  }

  delete(tree: TreeWatch): void {
    if (this.open.delete(tree)) tree.close();
    this.host.keepAlive(this.open.size > 0);
  }

  poll(): number {
    return Math.min(...Array.from(this.open, (tree) => tree.poll()));
  }

  end(): void {
    for (const tree of this.open) tree.stop();
  }

  close(): void {
    for (const tree of this.open) this.delete(tree);
  }
}

const treeSource = defineSource({ name: 'tree', apiVersion: 1, attach: (host) => new Trees(host) });

class Follower implements TreeFollower {
  readonly ready: Promise<void>;
  readonly #trees: Trees;
  readonly #tree: TreeWatch;
  readonly #directory: string;

  constructor(trees: Trees, tree: TreeWatch, directory: string) {
    this.ready = tree.ready;
    this.#trees = trees;
    this.#tree = tree;
    this.#directory = directory;
  }

  get pending(): number {
    return this.#tree.changes.size;
  }

  get error(): PortError | undefined {
    return this.#tree.failure;
  }

  get closed(): boolean {
    return !this.#trees.open.has(this.#tree);
  }

  close(): void {
    this.#trees.delete(this.#tree);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [inspect.custom](): object {
    const { pending, closed, error } = this;
    const state = { directory: this.#directory, entries: this.#tree.size - 1, pending, closed };
    return showAs('TreeFollower', error ? { ...state, error } : state);
  }
}

/** An entry that `ignore` fails on is followed, since leaving it out would lose its changes. */
function guard(
  ignore: NonNullable<TreeOptions['ignore']>,
  report: (error: PortError) => void,
): (path: RawPath, kind: TreeEntryKind) => boolean {
  let hasFailed = false;
  return (path, kind) => {
    try {
      const verdict = ignore(spell(path), kind);
      if (verdict instanceof Promise) throw new TypeError('it must not be async');
      return Boolean(verdict);
    } catch (cause) {
      if (hasFailed) return false;
      hasFailed = true;
      const reason = cause instanceof Error ? cause.message : inspect(cause);
      const message = `ignore failed on ${quote(path)}, which is therefore followed: ${reason}`;
      report(new PortError('EINVAL', 'port_get', message, { cause }));
      return false;
    }
  };
}

/**
 * Follows all that is below a directory: whoever applies the events to a copy of the tree, in their
 * order, ends with the tree as it is. Changes to one path merge while they wait, and a full port
 * loses none. Links in the tree are not followed. It keeps the process alive until it is closed.
 * @throws `EINVAL`, `EBADF`, `ENOENT`, `ENOTDIR`, `EACCES`, `ELOOP`, `ENAMETOOLONG`, `EMFILE`, and
 *   `ENOTSUP` under /proc. For the failures that come later, see {@link TreeOptions.onError}.
 */
export function followTree<U>(
  port: Port<U>,
  directory: string | URL | Buffer,
  ...options: UserOptions<U, 'tree', Omit<TreeOptions, 'user'>>
): TreeFollower;
export function followTree(
  port: Port,
  directory: string | URL | Buffer,
  options?: TreeOptions,
): TreeFollower {
  const { statCheck } = stateOf(port);
  const given = checkPath(SYSCALL, directory);
  const checked = checkOptions(SYSCALL, options, OPTIONS);
  const { ignore, settle = 0, initial = false, depth = Infinity, onError, user } = checked;
  checkCallback(SYSCALL, 'ignore', ignore);
  checkCallback(SYSCALL, 'onError', onError);
  checkDuration(SYSCALL, 'settle', settle);
  if (settle === Infinity) throw invalidArgument(SYSCALL, 'settle', 'finite', settle);
  checkFlag(SYSCALL, 'initial', initial);
  if (depth !== Infinity) checkInteger(SYSCALL, 'depth', depth, 1);

  const trees = port.attach(treeSource);
  const { host } = trees;
  const report = reporterFor(host, onError);
  const isIgnored = ignore ? guard(ignore, report) : () => false;
  const path = new AnchoredPath(SYSCALL, toRaw(given));
  const settings = { isIgnored, settle, initial, depth, report, user };
  const tree = new TreeWatch(host, statCheck, path, settings);
  trees.add(tree);
  return new Follower(trees, tree, given.toString());
}
