import { PortError } from '@ports/core';
import { attachTo, type SharedPort } from '../attachment/shared-port.js';
import type { Capacity, Layout } from '../layout/layout.js';
import { noSuchPort, withAccess } from './access.js';
import { NamedBackend } from './named-backend.js';
import type { Address } from './paths.js';
import { removeIfLeftOver, unlinkSegment } from './removal.js';
import { Segment } from './segment.js';

export interface OpenRequest {
  /** The flags that the port must have, and the sizes of a new one. */
  wanted?: Capacity;
  create?: boolean;
  /** Only the port that was created at this time will do. */
  createdAt?: number;
}

const backends = new WeakMap<SharedPort, NamedBackend>();

export function openNamedPort<U>(address: Address, request: OpenRequest): SharedPort<U> {
  return withAccess(address.directory, `cannot open ${address.path}`, () => open(address, request));
}

/**
 * Closes an attachment without discarding any event, as an exit would.
 * @returns The events that wait for the next to open the port, if nobody has it open now.
 */
export async function leavePort(port: SharedPort): Promise<number> {
  const backend = backends.get(port);
  if (backend) backend.departure = 'leaves';
  await port.close();
  return backend?.eventsLeft ?? 0;
}

function open<U>(address: Address, request: OpenRequest): SharedPort<U> {
  const { wanted, createdAt } = request;
  const create = request.create ? wanted : undefined;
  const segment = Segment.enter(address, create !== undefined);
  if (!segment) throw noSuchPort(address);
  const { backend, isNew } = mapSegment(segment, create);
  const { layout } = backend.region;
  let wasLeftOver;
  try {
    if (createdAt !== undefined && createdAt !== backend.region.createdAt)
      throw noSuchPort(address);
    wasLeftOver = create && !isNew && removeIfLeftOver(segment, layout);
    if (wanted && !wasLeftOver) checkFlags(address, wanted, layout);
  } catch (error) {
    backend.close();
    throw error;
  }
  if (create && wasLeftOver) {
    backend.close();
    // Whoever gave it these flags may be about to come back.
    const keep = create.keep || layout.keep;
    const acknowledge = create.acknowledge || layout.acknowledge;
    return open(address, { create: true, wanted: { ...create, keep, acknowledge } });
  }
  const port = attachTo<U>(backend, create);
  backends.set(port, backend);
  backend.markOpen();
  return port;
}

function mapSegment(
  segment: Segment,
  create: Capacity | undefined,
): { backend: NamedBackend; isNew: boolean } {
  let isNew = false;
  try {
    let layout = segment.readLayout();
    isNew = !layout;
    if (!layout && !create) throw noSuchPort(segment.address);
    layout ??= segment.format(create!);
    return { backend: new NamedBackend(segment, layout), isNew };
  } catch (error) {
    try {
      if (isNew) unlinkSegment(segment);
    } finally {
      segment.close();
    }
    throw error;
  }
}

function checkFlags({ name }: Address, wanted: Capacity, layout: Layout): void {
  const lacking = (['keep', 'acknowledge'] as const).filter(
    (flag) => wanted[flag] && !layout[flag],
  );
  if (lacking.length === 0) return;
  const message =
    `port '${name}' exists without ${lacking.join(' and ')}; ` +
    'open it as it is, or drain it, close it everywhere and create it again';
  throw new PortError('EINVAL', 'port_open', message);
}
