import { addAbortListener } from 'node:events';
import { constants } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { type Port, PortError } from '@ports/core';
import { checkSignal, invalidArgument } from '@ports/core/validate';
import { stateOf } from './source.js';

/** Listens for a reason to alert, until it is disposed or the port closes. */
export interface AlertTrigger extends Disposable {
  /** Stops listening. An alert that was raised stays. */
  dispose(): void;
}

const SYSCALL = 'port_alert';
const UNCATCHABLE = ['SIGKILL', 'SIGSTOP'];

function addTrigger(triggers: Set<Disposable>, stop: () => void): AlertTrigger {
  const dispose = (): void => {
    if (triggers.delete(trigger)) stop();
  };
  const trigger = { dispose, [Symbol.dispose]: dispose };
  triggers.add(trigger);
  return trigger;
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
 * `user`. Does not keep the process alive.
 * @throws `EBADF`, `EINVAL`, `ENOTSUP` in a worker, where Node delivers no signals.
 */
export function alertOnSignals<U>(port: Port<U>, names: readonly NodeJS.Signals[]): AlertTrigger {
  const { host, triggers } = stateOf(port);
  checkSignalNames(names);
  if (!isMainThread) {
    const message = 'signals reach only the main thread; call alertOnSignals there';
    throw new PortError('ENOTSUP', SYSCALL, message);
  }
  const signals = new Set(names);
  const raise = (name: NodeJS.Signals): void => {
    if (!host.closed) host.alert(constants.signals[name], name);
  };
  for (const name of signals) process.on(name, raise);
  return addTrigger(triggers, () => signals.forEach((name) => process.off(name, raise)));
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
    if (host.closed) return;
    try {
      host.alert(1, signal.reason);
    } catch {
      // A shared port cannot copy every reason, and the alert matters more than its reason.
      host.alert(1);
    }
  };
  if (signal.aborted) {
    raise();
    return addTrigger(triggers, () => {});
  }
  const listener = addAbortListener(signal, raise);
  return addTrigger(triggers, () => listener[Symbol.dispose]());
}
