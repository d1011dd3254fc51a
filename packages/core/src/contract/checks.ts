import { inspect } from 'node:util';
import { closedError, PortError } from './errors.js';
import type { Port } from './port.js';

const NO_OPTIONS = Object.freeze({});

/** The `EINVAL` for argument `name`, which should have been `expected` and was `value`. */
export function invalidArgument(
  syscall: string,
  name: string,
  expected: string,
  value: unknown,
): PortError {
  const shown = inspect(value, {
    depth: -1,
    maxStringLength: 60,
    maxArrayLength: 4,
    breakLength: Infinity,
    customInspect: false,
  });
  return new PortError('EINVAL', syscall, `${name} must be ${expected}, not ${shown}`);
}

/**
 * Accepts a port of any copy of the core.
 * @throws `EINVAL` if it is no port, `EBADF` if it is closed.
 */
export function checkOpenPort(syscall: string, port: unknown): asserts port is Port {
  const candidate = port as Partial<Port> | null | undefined;
  if (typeof candidate?.attach !== 'function' || typeof candidate.getn !== 'function') {
    throw invalidArgument(syscall, 'port', 'a port', port);
  }
  if (candidate.closed) throw closedError(syscall);
}

/**
 * Returns the options, or an empty object for `undefined`. An unknown key is refused, because a
 * misspelt `timeout` would otherwise wait forever.
 * @throws `EINVAL`.
 */
export function checkOptions<Options extends object>(
  syscall: string,
  options: Options | undefined,
  known: readonly (keyof Options & string)[],
  name = 'options',
): Partial<Options> {
  if (options === undefined) return NO_OPTIONS;
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidArgument(syscall, name, 'an object', options);
  }
  let hasKeys = false;
  for (const key in options) {
    hasKeys = true;
    if (!known.includes(key)) {
      throw invalidArgument(syscall, `a key of ${name}`, `one of ${known.join(', ')}`, key);
    }
  }
  // A signal or a date in the place of the options has no keys, and would be ignored.
  if (!hasKeys && (options instanceof AbortSignal || options instanceof Date)) {
    throw invalidArgument(syscall, name, 'a plain object', options);
  }
  return options;
}

/** @throws `EINVAL` unless `value` is an integer from `min` to `max`. */
export function checkInteger(
  syscall: string,
  name: string,
  value: unknown,
  min: number,
  max: number = Number.MAX_SAFE_INTEGER,
): asserts value is number {
  if (!Number.isInteger(value) || (value as number) < min || (value as number) > max) {
    throw invalidArgument(syscall, name, `an integer from ${min} to ${max}`, value);
  }
}

/** @throws `EINVAL` unless `events` is a signed 32-bit integer. */
export function checkEvents(syscall: string, events: unknown): asserts events is number {
  if (typeof events !== 'number' || (events | 0) !== events) {
    throw invalidArgument(syscall, 'events', 'a signed 32-bit integer', events);
  }
}

/** @throws `EINVAL` unless `value` is 0 or more milliseconds; `Infinity` is allowed. */
export function checkDuration(
  syscall: string,
  name: string,
  value: unknown,
): asserts value is number {
  if (typeof value !== 'number' || !(value >= 0)) {
    throw invalidArgument(syscall, name, 'a number of milliseconds, 0 or more', value);
  }
}

/** @throws `EINVAL` unless `value` is a boolean or `undefined`. */
export function checkFlag(
  syscall: string,
  name: string,
  value: unknown,
): asserts value is boolean | undefined {
  if (value !== undefined && typeof value !== 'boolean') {
    throw invalidArgument(syscall, name, 'true or false', value);
  }
}

/** @throws `EINVAL` unless `signal` is an `AbortSignal` or `undefined`. */
export function checkSignal(
  syscall: string,
  signal: unknown,
): asserts signal is AbortSignal | undefined {
  if (signal === undefined) return;
  const candidate: Partial<AbortSignal> | null = signal;
  if (typeof candidate?.aborted !== 'boolean' || typeof candidate.addEventListener !== 'function') {
    throw invalidArgument(syscall, 'signal', 'an AbortSignal', signal);
  }
}

export function checkFunction(syscall: string, name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalidArgument(syscall, name, 'a function', value);
}

/**
 * The signal among a wait's options.
 * @throws `EINVAL`, or the signal's reason if it has aborted.
 */
export function signalOf(
  syscall: string,
  options: { signal?: AbortSignal } | undefined,
): AbortSignal | undefined {
  const { signal } = checkOptions(syscall, options, ['signal']);
  checkSignal(syscall, signal);
  if (signal?.aborted) throw signal.reason;
  return signal;
}
