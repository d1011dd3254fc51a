import { defineSource, type Port, type Source, type SourceHost } from '@ports/core';
import { invalidArgument } from '@ports/core/validate';
import type { Pollable } from '@ports/ddi-chpoll';
import { asPollable } from './as-pollable.js';
import { Liveness } from './association.js';
import { Descriptors } from './descriptors.js';
import { Devices } from './devices.js';

/** The `source` of descriptor, device and port events. */
export const PORT_SOURCE_FD = 'fd';

/** What can be associated: a descriptor's number, a device, or another port. */
export type FdObject = number | Pollable | Port;

declare module '@ports/core' {
  interface PortSources {
    fd: FdObject;
  }
}

/** The source's state on one port. Use it through `port.associate` and `port.dissociate`. */
interface FdHooks {
  associate(object: FdObject, events: number, user: unknown): void;
  dissociate(object: FdObject): boolean;
}

const isDevice = (object: unknown): object is Pollable =>
  typeof (object as Partial<Pollable> | null | undefined)?.chpoll === 'function';

function checkObject(syscall: string, object: unknown): void {
  const isPort = typeof (object as Partial<Port> | null | undefined)?.getn === 'function';
  if (Number.isInteger(object) || isDevice(object) || isPort) return;
  const expected = "a descriptor's number, a port, or a device such as fromStream(stream)";
  throw invalidArgument(syscall, 'object', expected, object);
}

function attach(host: SourceHost): FdHooks & { poll(): number; close(): Promise<void> } {
  const liveness = new Liveness(host);
  const descriptors = new Descriptors(host, liveness);
  const devices = new Devices(host, liveness);
  return {
    associate(object, events, user) {
      if (!Number.isInteger(object)) checkObject('port_associate', object);
      if (typeof object === 'number') return descriptors.associate(object, events, user);
      if (isDevice(object)) return devices.associate(object, object, events, user);
      // A closed port fails like a closed device, and so ends any earlier association.
      if (object.closed) devices.dissociate(object);
      return devices.associate(object, asPollable(object), events, user);
    },
    dissociate(object) {
      checkObject('port_dissociate', object);
      return typeof object === 'number'
        ? descriptors.dissociate(object)
        : devices.dissociate(object);
    },
    poll: () => descriptors.poll(),
    close() {
      devices.close();
      return descriptors.close();
    },
  };
}

/**
 * Readiness of descriptors, devices and ports. `port.associate(fdSource, object, POLLIN, user)`
 * asks for one event, which is queued at once if the object is ready; associate again for the next.
 * An armed association keeps the process alive. Its slot is kept until `port.dissociate`, `closeFd`
 * or the port's close. On a port that has ended, associations are accepted and never fire.
 *
 * `associate` throws `EBADFD` if the descriptor is not open, `EAGAIN` if the port is full, `EPERM`
 * for `POLLET` on a file, `EMFILE`, `ENFILE`, `ENOSPC` or `ENOMEM` at a kernel limit, `ELOOP` for
 * the event loop's own descriptor, `ENOTSUP` for a number on Windows or without koffi, `EBADF`, `EINVAL`, and what
 * a device's `chpoll` throws. `dissociate` throws `EBADFD`, `EBADF` and `EINVAL`.
 */
export const fdSource: Source<FdHooks, 'fd'> = defineSource({
  name: PORT_SOURCE_FD,
  apiVersion: 1,
  processWide: true,
  attach,
});
