import type { ChildProcess } from 'node:child_process';
import { defineSource, type Port, type Source, type UserArgument } from '@ports/core';
import { checkOpenPort, invalidArgument } from '@ports/core/validate';
import { childWithPid, isChild, onChildEnd } from './child.js';
import { onPidEnd } from './pid.js';
import { type ProcessWatch, Watches } from './watches.js';

export const PORT_SOURCE_EXIT = 'exit';

/** How a process ended. */
export interface ProcessExit {
  /** `undefined` if it could not start. */
  readonly pid: number | undefined;
  /** `null` if a signal ended it, if it could not start, or if it is not a child. */
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  /** Why it could not start. */
  readonly error: NodeJS.ErrnoException | undefined;
}

declare module '@ports/core' {
  interface PortSources {
    exit: ProcessExit;
  }
}

const SYSCALL = 'waitid';
const HIGHEST_PID = 2 ** 31 - 1;

/** The source behind `watchProcess`. Its state is not part of the API. */
export const exitSource: Source = defineSource({
  name: PORT_SOURCE_EXIT,
  apiVersion: 1,
  attach: (host) => new Watches(host),
});

/**
 * Gives one event, with 1 as `events`, when the process has ended: also if it has already, or could
 * not start. It holds a slot until then. For a pid that is not a child's, `code` and `signal` are `null`.
 * @throws `EAGAIN` if the port is full, `EBADF`, `EINVAL`.
 */
export function watchProcess<U>(
  port: Port<U>,
  childOrPid: ChildProcess | number,
  ...user: UserArgument<U, 'exit'>
): ProcessWatch;
export function watchProcess(
  port: Port,
  childOrPid: ChildProcess | number,
  user?: unknown,
): ProcessWatch {
  checkOpenPort(SYSCALL, port);
  const child = isChild(childOrPid) ? childOrPid : childWithPid(checkPid(childOrPid));
  const pid = child ? child.pid : (childOrPid as number);
  const watches = port.attach(exitSource) as Watches;

  const exit: ProcessExit = { pid, code: null, signal: null, error: undefined };
  const slot = watches.host.alloc({ object: exit, user, onDeliver: () => watch.close() });
  const watch = watches.add({ pid }, () => {
    stop();
    slot.free();
  });
  let stop = (): void => {};
  const onEnd = (error?: Error): void => {
    if (child)
      Object.assign(exit, error ? { error } : { code: child.exitCode, signal: child.signalCode });
    watches.settle(watch);
    slot.send(1);
  };
  stop = child ? onChildEnd(child, onEnd) : onPidEnd(pid!, onEnd);
  return watch;
}

/** 0 and below would name groups of processes. */
function checkPid(pid: unknown): number {
  if (typeof pid === 'number' && Number.isInteger(pid) && pid > 0 && pid <= HIGHEST_PID) return pid;
  throw invalidArgument(SYSCALL, 'childOrPid', 'a ChildProcess or a positive integer', pid);
}
