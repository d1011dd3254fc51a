import type { SharedPort } from '@ports/shared';
import type * as NamedPorts from '@ports/shared/process';
import { codeOf, messageOf, notice, UsageError } from '../errors.js';
import { CREATION_FLAGS, type PortOptions } from './options.js';

type Request = PortOptions & { create?: boolean };

/** Only this loads the package, and with it koffi. An argument that it refuses is a usage error. */
export async function withLibrary<Result>(
  call: (library: typeof NamedPorts) => Result,
): Promise<Result> {
  const library = await import('@ports/shared/process');
  try {
    return call(library);
  } catch (cause) {
    throw codeOf(cause) === 'EINVAL' ? new UsageError(messageOf(cause), { cause }) : cause;
  }
}

export function noSuchPort(name: string, directory: string | undefined): string {
  return `ENOENT: no port is named '${name}'${directory === undefined ? '' : ` in ${directory}`}`;
}

export async function openNamedPort(name: string, request: Request): Promise<SharedPort> {
  const { create, directory, keep, acknowledge, maxEvents, maxBytes } = request;
  const options = { create, directory, keep, acknowledge, maxEvents, maxBytes };
  const port = await withLibrary(({ openPort }) => openPort(name, options)).catch((cause) => {
    if (codeOf(cause) !== 'ENOENT' || create) throw cause;
    const remedy = `create one with: ports watch --port ${name}, or ports send ${name} --create`;
    throw new Error(`${noSuchPort(name, directory)}; ${remedy}`, { cause });
  });
  const stats = port.stats();
  for (const size of ['maxEvents', 'maxBytes'] as const) {
    if (request[size] === undefined || request[size] === stats[size]) continue;
    notice(`port '${name}' exists, and keeps its ${CREATION_FLAGS[size]} ${stats[size]}`);
  }
  return port;
}

/** Closes the port without discarding an event, as the last `close()` would. */
export async function leave(name: string, port: SharedPort): Promise<void> {
  const { leavePort } = await import('@ports/shared/internal');
  const left = await leavePort(port);
  if (left === 0) return;
  notice(`nobody else has port '${name}' open; ${left} event(s) wait for the next to open it`);
}

/** Runs `work` on a port, and leaves it. */
export async function withNamedPort(
  name: string,
  request: Request,
  work: (port: SharedPort) => Promise<number>,
): Promise<number> {
  const port = await openNamedPort(name, request);
  return work(port).finally(() => leave(name, port));
}
