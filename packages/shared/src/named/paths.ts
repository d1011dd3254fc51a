import { invalidArgument } from '@ports/core/validate';

export const DIRECTORY = '/dev/shm';

/** @throws `EINVAL` unless the name is plain enough to stay one file name. */
export function segmentPath(name: unknown): string {
  if (typeof name !== 'string' || !/^\w[\w.-]{0,199}$/.test(name)) {
    const expected = '1 to 200 letters, digits, "_", "." and "-", not starting with "." or "-"';
    throw invalidArgument('port_open', 'name', expected, name);
  }
  return `${DIRECTORY}/ports.${name}`;
}

/** A member's FIFO is named by its proof, which is random. */
export function bellPath(proof: number): string {
  return `${DIRECTORY}/.ports-bell.${(proof >>> 0).toString(16)}`;
}
