import { checkFlag, checkOptions } from '@ports/core/validate';
import type { SharedPort } from './attachment/shared-port.js';
import { checkCapacity, SHARED_PORT_OPTIONS, type SharedPortOptions } from './layout/capacity.js';
import { listNamedPorts, type PortInfo } from './named/list.js';
import { openNamedPort } from './named/open.js';
import { addressOf, checkDirectory } from './named/paths.js';
import { removeOnRequest } from './named/removal.js';

export type { PortInfo };

export interface ListPortsOptions {
  /** Where the ports' files are. It must exist. Default `/dev/shm`. */
  directory?: string;
}

export interface OpenPortOptions extends SharedPortOptions, ListPortsOptions {
  /** Creates the port if there is none. The sizes and quotas apply only then. */
  create?: boolean;
  /** The port is never removed while it holds events. `acknowledge` has that effect too. */
  keep?: boolean;
}

export interface RemovePortOptions extends ListPortsOptions {
  /** Discards the port's events, and removes a damaged port too. */
  force?: boolean;
}

/**
 * Attaches to the port that this user's processes know by `name`. It lasts until its last attachment
 * closes; longer if it holds events, and it keeps or acknowledges them or a user of it has died.
 * Linux only.
 * @throws `ENOENT` if there is none, `EACCES` if the file is not this user's alone, `EPROTO` if it
 * is foreign, damaged or of a later layout version, `ENOSPC`, `ENOMEM`, `EMFILE`, `ENOTSUP`, `EAGAIN`
 * if there are too many ports or attachments, `EINVAL`, also for `keep` or `acknowledge` on a port
 * that lacks it.
 */
export function openPort<U = unknown>(name: string, options?: OpenPortOptions): SharedPort<U> {
  const known = [...SHARED_PORT_OPTIONS, 'create', 'keep', 'directory'] as const;
  const checked = checkOptions('port_open', options, known);
  const { create, directory } = checked;
  checkFlag('port_open', 'create', create);
  const wanted = checkCapacity(checked);
  return openNamedPort(addressOf(name, directory), { create, wanted });
}

/**
 * This user's named ports, by name. It opens none of them, and waits for nobody.
 * @throws `ENOENT` if there is no such directory, `EACCES`, `EMFILE`, `ENOTSUP`, `EINVAL`.
 */
export function listPorts(options?: ListPortsOptions): PortInfo[] {
  const { directory } = checkOptions('port_open', options, ['directory']);
  return listNamedPorts(checkDirectory(directory));
}

/**
 * Removes a named port that nobody has open. Returns `false` if there is none.
 * @throws `EBUSY` if it is open, or without `force` holds events; `EPROTO` if the file is no port,
 * or without `force` cannot be read; `EACCES`, `EAGAIN`, `EMFILE`, `ENOTSUP`, `EINVAL`.
 */
export function removePort(name: string, options?: RemovePortOptions): boolean {
  const { directory, force } = checkOptions('port_remove', options, ['directory', 'force']);
  checkFlag('port_remove', 'force', force);
  return removeOnRequest(addressOf(name, directory), force === true);
}
