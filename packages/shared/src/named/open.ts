import type { Capacity } from '../layout.js';
import { attachTo, type SharedPort } from '../shared-port.js';
import { systemError } from '../system-error.js';
import { tidyAtExit } from './exit.js';
import { libc } from './libc.js';
import { NamedMedium } from './named-medium.js';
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
  const medium = mapSegment(name, segment, create);
  const { layout } = medium.region;
  if (createdAt !== undefined && createdAt !== medium.region.createdAt) {
    medium.close();
    throw noSuchPort(segment.path);
  }
  const differs =
    create && (create.maxEvents !== layout.maxEvents || create.maxBytes !== layout.maxBytes);
  if (differs && !segment.hasOtherUsers && !medium.holdsEvents) {
    medium.close();
    return undefined;
  }
  const port = attachTo<U>(medium);
  medium.onClose = tidyAtExit(port, name);
  segment.openGate();
  return port;
}

function mapSegment(name: string, segment: Segment, create: Capacity | undefined): NamedMedium {
  let isNew = false;
  try {
    let layout = segment.readLayout();
    isNew = !layout;
    if (!layout && !create) throw noSuchPort(segment.path);
    layout ??= segment.format(create!);
    return new NamedMedium(name, segment, layout);
  } catch (error) {
    if (isNew) segment.remove();
    segment.close();
    throw error;
  }
}
