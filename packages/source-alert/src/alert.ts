import type { Port, UserArgument } from '@ports/core';
import { stateOf } from './source.js';

/**
 * Puts the port in alert mode, or replaces its alert. Every waiter is released with a copy, and
 * every fetch gets one until it is cleared. Queued events stay. `events` 0 clears it.
 * @throws `EBADF`, `EINVAL`; on a shared port also `EMSGSIZE`.
 */
export function setAlert<U>(port: Port<U>, events: number, ...user: UserArgument<U, 'alert'>): void;
export function setAlert(port: Port, events: number, user?: unknown): void {
  stateOf(port).host.alert(events, user);
}

/**
 * As {@link setAlert}, but returns `false` and changes nothing if an alert is set already.
 * @throws `EBADF`, `EINVAL`; on a shared port also `EMSGSIZE`.
 */
export function trySetAlert<U>(
  port: Port<U>,
  events: number,
  ...user: UserArgument<U, 'alert'>
): boolean;
export function trySetAlert(port: Port, events: number, user?: unknown): boolean {
  return stateOf(port).host.alert(events, user, { ifClear: true });
}

/**
 * Ends alert mode, if the port is in it.
 * @throws `EBADF`, `EINVAL`.
 */
export function clearAlert<U>(port: Port<U>): void {
  stateOf(port).host.alert(0);
}
