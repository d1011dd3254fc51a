import type { Capacity } from '../layout/layout.js';
import { attachTo, type SharedPort } from '../attachment/shared-port.js';
import { systemError } from '../members/system-error.js';
import { tidyAtExit } from './exit.js';
import { libc } from './libc.js';
import { NamedBackend } from './named-backend.js';
import { segmentPath } from './paths.js';
import { noSuchPort, Segment } from './segment.js';

export interface OpenRequest {
  /** What to create if there is no port. Without it, there must be one. */
  create?: Capacity;
  /** Only the port that was created at this time will do. */
  createdAt?: number;
}

export function openNamedPort<U>(name: string, request: OpenRequest): SharedPort<U> {
  const path = segmentPath(name);
  libc();
  try {
    for (;;) {
      const port = tryOpen<U>(name, Segment.enter(path, request.create !== undefined), request);
      if (port) return port;
    }
  } catch (error) {
    throw systemError(error, `cannot open ${path}`);
  }
}

/** Returns `undefined` after removing a leftover, for the caller to start again. */
function tryOpen<U>(
  name: string,
  segment: Segment,
  { create, createdAt }: OpenRequest,
): SharedPort<U> | undefined {
  const backend = mapSegment(name, segment, create);
  const { layout } = backend.region;
  if (createdAt !== undefined && createdAt !== backend.region.createdAt) {
    backend.close();
    throw noSuchPort(segment.path);
  }
  const differs =
    create && (create.maxEvents !== layout.maxEvents || create.maxBytes !== layout.maxBytes);
  if (differs && !segment.hasOtherUsers && !backend.holdsEvents) {
    backend.close();
    return undefined;
  }
  const port = attachTo<U>(backend);
  backend.onClose = tidyAtExit(port, name);
  segment.openGate();
  return port;
}

function mapSegment(name: string, segment: Segment, create: Capacity | undefined): NamedBackend {
  let isNew = false;
  try {
    let layout = segment.readLayout();
    isNew = !layout;
    if (!layout && !create) throw noSuchPort(segment.path);
    layout ??= segment.format(create!);
    return new NamedBackend(name, segment, layout);
  } catch (error) {
    if (isNew) segment.remove();
    segment.close();
    throw error;
  }
}
