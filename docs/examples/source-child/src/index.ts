import { ChildProcess, spawn } from 'node:child_process';
import { defineSource, PortError, type Slot, type SourceHost } from '@ports/core';
import { invalidArgument } from '@ports/core/validate';

/** The child called exit. */
export const CHILD_EXITED = 1;
/** A signal ended the child. */
export const CHILD_KILLED = 2;

/** A process that you started, or a shell command for the source to start and to own. */
export type Child = ChildProcess | string;

export interface ChildExit {
  pid: number;
  code: number | null;
  signal: NodeJS.Signals | null;
}

declare module '@ports/core' {
  interface PortSources {
    'example:child': ChildExit;
  }
}

interface Watch {
  slot: Slot;
  stop(): void;
}

const SYSCALL = 'port_associate';

function start(command: string): ChildProcess {
  const child = spawn(command, { shell: true, stdio: ['ignore', 'ignore', 'inherit'] });
  // A failure to start shows as a missing pid.
  child.on('error', () => {});
  // Our own handles never hold the process; host.keepAlive does.
  child.unref();
  return child;
}

/** The source's state for one port. */
class Children {
  /** A watch lasts until its event is delivered, so that dissociating can withdraw that. */
  readonly #watches = new Map<Child, Watch>();
  readonly #running = new Set<Child>();
  readonly #host: SourceHost;

  constructor(host: SourceHost) {
    this.#host = host;
  }

  /** An exit is always reported, whatever `events` asks for. */
  associate(object: Child, _events: number, user: unknown): void {
    if (!(object instanceof ChildProcess) && (typeof object !== 'string' || object === '')) {
      throw invalidArgument(SYSCALL, 'object', 'a ChildProcess or a command', object);
    }
    const earlier = this.#watches.get(object);
    if (earlier) {
      earlier.slot.user = user;
      return;
    }
    const exit: ChildExit = { pid: 0, code: null, signal: null };
    // The slot comes first: a full port refuses the request before anything has started.
    const onDeliver = (): void => void this.#watches.delete(object);
    const slot = this.#host.alloc({ object: exit, user, onDeliver });
    try {
      this.#watches.set(object, { slot, stop: this.#watch(object, exit, slot) });
    } catch (error) {
      slot.free();
      throw error;
    }
  }

  dissociate(object: Child): boolean {
    const watch = this.#watches.get(object);
    watch?.stop();
    watch?.slot.free();
    return this.#watches.delete(object);
  }

  close(): void {
    for (const object of this.#watches.keys()) this.dissociate(object);
  }

  /** Returns the function that stops watching. */
  #watch(object: Child, exit: ChildExit, slot: Slot): () => void {
    const child = typeof object === 'string' ? start(object) : object;
    if (child.pid === undefined) {
      throw new PortError('ESRCH', SYSCALL, "the child did not start; its 'error' event says why");
    }
    exit.pid = child.pid;
    const onExit = (): void => {
      exit.code = child.exitCode;
      exit.signal = child.signalCode;
      this.#setRunning(object, false);
      slot.send(exit.signal ? CHILD_KILLED : CHILD_EXITED);
    };
    // Node tells of an exit once, and that may have been before the request.
    if (child.exitCode !== null || child.signalCode !== null) {
      onExit();
    } else {
      child.once('exit', onExit);
      this.#setRunning(object, true);
    }
    return () => {
      child.off('exit', onExit);
      this.#setRunning(object, false);
      if (typeof object === 'string') child.kill();
    };
  }

  #setRunning(object: Child, running: boolean): void {
    if (running) this.#running.add(object);
    else this.#running.delete(object);
    this.#host.keepAlive(this.#running.size > 0);
  }
}

/** `port.associate(childSource, child, 0, user)` gives one event when the child ends. */
export const childSource = defineSource({
  name: 'example:child',
  apiVersion: 1,
  attach: (host) => new Children(host),
});

export default childSource;
