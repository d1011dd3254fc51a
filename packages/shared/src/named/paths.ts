import { join, resolve } from 'node:path';
import { invalidArgument } from '@ports/core/validate';

const NAME = /^\w[\w.-]{0,199}$/;
const PREFIX = 'ports.';

/** Where a named port is. */
export interface Address {
  name: string;
  /** Absolute, so that it outlasts a change of the working directory. */
  directory: string;
  path: string;
}

/** @throws `EINVAL`. */
export function checkDirectory(directory: unknown = '/dev/shm'): string {
  if (typeof directory === 'string' && /^[^\0]+$/.test(directory)) return resolve(directory);
  throw invalidArgument('port_open', 'directory', 'a path', directory);
}

/** @throws `EINVAL` unless the name is plain enough to stay one file name. */
export function addressOf(name: unknown, given: unknown): Address {
  if (typeof name !== 'string' || !NAME.test(name)) {
    const expected = '1 to 200 letters, digits, "_", "." and "-", not starting with "." or "-"';
    throw invalidArgument('port_open', 'name', expected, name);
  }
  const directory = checkDirectory(given);
  return { name, directory, path: join(directory, PREFIX + name) };
}

/** The name of the port that a directory's entry would be, if any. */
export function nameOfEntry(entry: string): string | undefined {
  const name = entry.slice(PREFIX.length);
  return entry.startsWith(PREFIX) && NAME.test(name) ? name : undefined;
}

/** A member's FIFO is named by its proof, which is random. */
export function bellPath(directory: string, proof: number): string {
  return join(directory, `.ports-bell.${(proof >>> 0).toString(16)}`);
}
