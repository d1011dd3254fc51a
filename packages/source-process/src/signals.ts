import { constants } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import {
  defineSource,
  type Port,
  PortError,
  type Slot,
  type Source,
  type SourceHost,
  type UserArgument,
} from '@ports/core';
import { checkOpenPort, invalidArgument } from '@ports/core/validate';
import { type ProcessWatch, Watches } from './watches.js';

export const PORT_SOURCE_SIGNAL = 'signal';

declare module '@ports/core' {
  interface PortSources {
    signal: NodeJS.Signals;
  }
}

const SYSCALL = 'sigaction';
const UNCATCHABLE = ['SIGKILL', 'SIGSTOP'];
const MOST_ARRIVALS = 2 ** 31 - 1;

/** The source behind `watchSignals`. Its state is not part of the API. */
export const signalSource: Source = defineSource({
  name: PORT_SOURCE_SIGNAL,
  apiVersion: 1,
  attach: (host) => new Watches(host),
});

/**
 * Reports each of the signals, with its name as `object` and the number of arrivals since its last
 * delivery as `events`. Each holds a slot of its own, so neither a full port nor another signal can
 * cost it one. They are still caught after `port.end()`, so that a second one cannot cut the ending
 * short.
 * @throws `EAGAIN` if the port is full, `EBADF`, `EINVAL`, `ENOTSUP` in a worker, where Node
 * delivers no signals.
 */
export function watchSignals<U>(
  port: Port<U>,
  names: readonly NodeJS.Signals[],
  ...user: UserArgument<U, 'signal'>
): ProcessWatch;
export function watchSignals(
  port: Port,
  names: readonly NodeJS.Signals[],
  user?: unknown,
): ProcessWatch {
  checkOpenPort(SYSCALL, port);
  checkNames(names);
  if (!isMainThread) {
    const message = 'signals reach only the main thread; call watchSignals there';
    throw new PortError('ENOTSUP', SYSCALL, message);
  }
  const watches = port.attach(signalSource) as Watches;
  const signals = [...new Set(names)];
  const stops: (() => void)[] = [];
  const stopAll = (): void => stops.forEach((stop) => stop());
  try {
    for (const name of signals) stops.push(listen(watches.host, name, user));
  } catch (error) {
    stopAll();
    throw error;
  }
  return watches.add({ signals }, stopAll);
}

/** Returns the function that stops listening. */
function listen(host: SourceHost, name: NodeJS.Signals, user: unknown): () => void {
  const slot: Slot = host.alloc({ object: name, user, keep: true });
  const listener = (): void => {
    if (slot.queued) slot.events = Math.min(slot.events + 1, MOST_ARRIVALS);
    else slot.send(1);
  };
  try {
    process.on(name, listener);
  } catch (cause) {
    slot.free();
    throw new PortError('EINVAL', SYSCALL, `${name} cannot be caught here; leave it out of names`, {
      cause,
    });
  }
  return () => {
    process.off(name, listener);
    slot.free();
  };
}

function checkNames(names: unknown): void {
  if (!Array.isArray(names) || names.length === 0) {
    throw invalidArgument(SYSCALL, 'names', "an array such as ['SIGINT', 'SIGTERM']", names);
  }
  for (const name of names as unknown[]) {
    const known = typeof name === 'string' && Object.hasOwn(constants.signals, name);
    if (!known || UNCATCHABLE.includes(name)) {
      throw invalidArgument(SYSCALL, 'each of names', 'a signal that can be caught', name);
    }
  }
}
