import { inspect } from 'node:util';
import { PortError } from './errors.js';

export function invalid(syscall: string, name: string, wanted: string, value: unknown): PortError {
  const shown = inspect(value, { depth: -1, maxStringLength: 40, breakLength: Infinity });
  return new PortError('EINVAL', syscall, `${name} must be ${wanted}, not ${shown}`);
}

export const isObject = (value: unknown): value is Record<PropertyKey, unknown> =>
  typeof value === 'object' && value !== null;

/** Signed or unsigned, since `EPOLLIN | EPOLLET` is negative in JavaScript. */
export const isBits = (value: unknown): value is number =>
  typeof value === 'number' && (value === (value | 0) || value === value >>> 0);

export function checkBits(syscall: string, name: string, value: unknown): void {
  if (!isBits(value)) throw invalid(syscall, name, 'a 32-bit mask of flags', value);
}

export function checkFunction(syscall: string, name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalid(syscall, name, 'a function', value);
}

export function checkDevice(syscall: string, name: string, value: unknown): void {
  if (typeof (value as { chpoll?: unknown } | null | undefined)?.chpoll !== 'function') {
    throw invalid(syscall, name, 'a device, which is an object with a chpoll method', value);
  }
}

/** Refuses unknown names, since a misspelt `timeout` would otherwise wait for ever. */
export function checkOptions(
  syscall: string,
  name: string,
  value: unknown,
  known: readonly string[],
): void {
  if (!isObject(value) || Array.isArray(value)) throw invalid(syscall, name, 'an object', value);
  for (const key of Object.keys(value)) {
    if (!known.includes(key)) {
      throw invalid(syscall, `each key of ${name}`, `one of ${known.join(', ')}`, key);
    }
  }
}
