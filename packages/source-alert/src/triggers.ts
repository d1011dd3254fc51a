import { addAbortListener } from 'node:events';
import { constants } from 'node:os';
import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { type Port, PortError, type SourceHost } from '@ports/core';
import { checkSignal, invalidArgument, showAs } from '@ports/core/validate';
import { stateOf } from './source.js';

/** Listens for a reason to alert, until it or its port is closed. */
export interface AlertTrigger extends Disposable {
  /** Stops listening. An alert that was raised stays. */
  close(): void;
}

const SYSCALL = 'port_alert';
const UNCATCHABLE = ['SIGKILL', 'SIGSTOP'];

function addTrigger(triggers: Set<Disposable>, on: unknown, stop: () => void): AlertTrigger {
  const close = (): void => {
    if (triggers.delete(trigger)) stop();
  };
  const trigger: AlertTrigger = Object.defineProperty(
    { close, [Symbol.dispose]: close },
    inspect.custom,
    {
      value: () => showAs('AlertTrigger', { on, closed: !triggers.has(trigger) }),
    },
  );
  triggers.add(trigger);
  return trigger;
}

/** There is no caller to throw to, and a shared port cannot copy every `user`: the alert matters more. */
function alertFromListener(host: SourceHost, events: number, user: unknown): void {
  try {
    host.alert(events, user);
  } catch (error) {
    if (user === undefined) host.report(error);
    else alertFromListener(host, events, undefined);
  }
}

function checkSignalNames(names: unknown): void {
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

/**
 * Sets the alert whenever one of the signals arrives, with its number as `events` and its name as
 * `user`. A later signal replaces an earlier one, and on a shared port every attachment is alerted;
 * `watchSignals` does neither. Does not keep the process alive.
 * @throws `EBADF`, `EINVAL`, `ENOTSUP` in a worker, where Node delivers no signals.
 */
export function alertOnSignals<U>(port: Port<U>, names: readonly NodeJS.Signals[]): AlertTrigger {
  const { host, triggers } = stateOf(port);
  checkSignalNames(names);
  if (!isMainThread) {
    const message = 'signals reach only the main thread; call alertOnSignals there';
    throw new PortError('ENOTSUP', SYSCALL, message);
  }
  const listeners = Array.from(new Set(names), (name) => [name, (): void => raise(name)] as const);
  const trigger = addTrigger(triggers, [...names], () =>
    listeners.forEach(([name, listener]) => process.off(name, listener)),
  );
  const raise = (name: NodeJS.Signals): void => {
    if (!host.closed) return alertFromListener(host, constants.signals[name], name);
    // The source was detached, which runs no close hook; the signal must not be swallowed.
    trigger.close();
    if (process.listenerCount(name) === 0) process.kill(process.pid, name);
  };
  for (const [name, listener] of listeners) process.on(name, listener);
  return trigger;
}

/**
 * Sets the alert when the signal aborts, or now if it has, with 1 as `events` and the reason as
 * `user`. Does not keep the process alive.
 * @throws `EBADF`, `EINVAL`.
 */
export function alertOnAbort<U>(port: Port<U>, signal: AbortSignal): AlertTrigger {
  const { host, triggers } = stateOf(port);
  checkSignal(SYSCALL, signal ?? null);
  const raise = (): void => {
    if (!host.closed) alertFromListener(host, 1, signal.reason);
  };
  if (signal.aborted) {
    raise();
    return addTrigger(triggers, signal, () => {});
  }
  const listener = addAbortListener(signal, raise);
  return addTrigger(triggers, signal, () => listener[Symbol.dispose]());
}
