import { checkFlag, checkOptions } from '@ports/core/validate';
import { checkCapacity, type SharedPortOptions } from './layout/capacity.js';
import { openNamedPort } from './named/open.js';
import type { SharedPort } from './attachment/shared-port.js';

export interface OpenPortOptions extends SharedPortOptions {
  /** Creates the port if there is none. The sizes apply only then. */
  create?: boolean;
}

/**
 * Attaches to the port that this user's processes know by `name`. It lasts until its last
 * attachment closes; one whose users all died is taken over with its events. Linux only.
 * @throws `ENOENT` if there is none, `EACCES` if the file is not this user's alone, `EPROTO` if it
 * is foreign, damaged or of another layout version, `ENOSPC`, `EMFILE`, `ENOTSUP`, `EAGAIN` if
 * there are too many ports or attachments, `EINVAL`.
 */
export function openPort<U = unknown>(name: string, options?: OpenPortOptions): SharedPort<U> {
  const checked = checkOptions('port_open', options, ['create', 'maxEvents', 'maxBytes']);
  checkFlag('port_open', 'create', checked.create);
  const capacity = checkCapacity(checked);
  return openNamedPort(name, { create: checked.create ? capacity : undefined });
}
