import { readSync } from 'node:fs';
import type { Port } from '@ports/core';
import { fdSource, POLLERR, POLLHUP, POLLIN, PORT_SOURCE_FD } from '@ports/source-fd';
import { codeOf, reasonOf } from '../errors.js';
import { flagNames, type Report, type Reporter } from './report.js';

const FLAGS = { POLLIN, POLLERR, POLLHUP };
const scratch = Buffer.allocUnsafe(64 * 1024);

/** One read, since a second could block. `undefined` at hang-up. */
function readOnce(fd: number): number | undefined {
  try {
    return readSync(fd, scratch) || undefined;
  } catch (cause) {
    const code = codeOf(cause);
    if (code === 'EAGAIN') return 0;
    // How a terminal and a socket say that the other side has gone.
    if (code === 'EIO' || code === 'ECONNRESET') return undefined;
    throw new Error(`cannot read descriptor ${fd}: ${reasonOf(cause)}`, { cause });
  }
}

export function watchDescriptors(port: Port, descriptors: readonly number[]): Reporter {
  const watched = new Set<unknown>(descriptors);
  for (const fd of descriptors) port.associate(fdSource, fd, POLLIN);
  return ({ source, object, events }) => {
    if (source !== PORT_SOURCE_FD || !watched.has(object)) return undefined;
    const fd = object as number;
    const report: Report = { source, object, events, flags: flagNames(events, FLAGS) };
    const bytes = readOnce(fd);
    if (bytes === undefined) {
      port.dissociate(fdSource, fd);
      return [{ ...report, bytes: 0, eof: true }];
    }
    port.associate(fdSource, fd, POLLIN);
    return [{ ...report, bytes }];
  };
}
