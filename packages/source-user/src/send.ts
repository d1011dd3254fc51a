import type { Port, PortError, UserArgument, UserOf } from '@ports/core';
import { checkEvents, invalidArgument } from '@ports/core/validate';
import { checkAccepting, hostOf } from './source.js';

/**
 * Queues one event. Never waits, and never merges events.
 * @param events Any signed 32-bit integer.
 * @throws `EAGAIN` if the port is full, `EPIPE` if it has ended, `EBADF`, `EINVAL`; on a shared port also `EMSGSIZE`.
 */
export function send<U>(port: Port<U>, events: number, ...user: UserArgument<U, 'user'>): void;
export function send(port: Port, events: number, user?: unknown): void {
  hostOf(port, 'port_send').post(events, user);
}

/**
 * As {@link send}, but returns `false` if the port is full.
 * @throws `EPIPE`, `EBADF`, `EINVAL`; on a shared port also `EMSGSIZE`.
 */
export function trySend<U>(
  port: Port<U>,
  events: number,
  ...user: UserArgument<U, 'user'>
): boolean;
export function trySend(port: Port, events: number, user?: unknown): boolean {
  const host = hostOf(port, 'port_send');
  if (host.tryPost(events, user)) return true;
  checkAccepting(host);
  return false;
}

/**
 * As {@link send}, but waits for room: first come, first served. If it rejects, nothing was sent.
 * Rejects with `EPIPE`, `EBADF`, `EINVAL` or the signal's reason; on a shared port also `EMSGSIZE`.
 */
export function sendWait<U>(
  port: Port<U>,
  events: number,
  ...rest: UserArgument<U, 'user', [options?: { signal?: AbortSignal } | undefined]>
): Promise<void>;
export function sendWait(
  port: Port,
  events: number,
  user?: unknown,
  options?: { signal?: AbortSignal },
): Promise<void> {
  try {
    return hostOf(port, 'port_dispatch').postWait(events, user, options);
  } catch (error) {
    return Promise.reject(error);
  }
}

/**
 * Queues an event for each of `users`, in order, as many as fit, and returns how many. Never waits.
 * If it throws, none was sent.
 * @throws `EPIPE`, `EBADF`, `EINVAL`; on a shared port also `EMSGSIZE`.
 */
export function sendMany<U>(
  port: Port<U>,
  events: number,
  users: readonly NoInfer<UserOf<U, 'user'>>[],
): number {
  return hostOf(port, 'port_send').tryPostMany(events, users);
}

export interface SendnResult {
  /** How many sends worked. */
  sent: number;
  /** For each port in turn, why its send failed, or `undefined`. */
  errors: (PortError | undefined)[];
}

/**
 * Sends the same event to each port in turn. A port that fails does not stop the rest.
 * @throws `EINVAL` if `ports` is not an array with at least one entry, or `events` is wrong.
 */
export function sendn<U>(
  ports: readonly Port<U>[],
  events: number,
  ...user: UserArgument<U, 'user'>
): SendnResult;
export function sendn(ports: readonly Port[], events: number, user?: unknown): SendnResult {
  if (!Array.isArray(ports) || ports.length === 0) {
    throw invalidArgument('port_sendn', 'ports', 'an array of at least one port', ports);
  }
  checkEvents('port_sendn', events);
  let sent = 0;
  const errors = Array.from(ports, (port) => {
    try {
      hostOf(port, 'port_sendn').post(events, user);
      sent++;
      return undefined;
    } catch (error) {
      return error as PortError;
    }
  });
  return { sent, errors };
}
