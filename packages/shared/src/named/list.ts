import { readdirSync } from 'node:fs';
import { errorCode } from '../members/system-error.js';
import { noSuchDirectory, withAccess } from './access.js';
import { type Address, addressOf, nameOfEntry } from './paths.js';
import { Segment } from './segment.js';

/** A named port, as seen from outside. */
export interface PortInfo {
  name: string;
  /** User events that wait to be taken. */
  pending: number;
  /** User events that were taken, and not yet acknowledged. */
  unacknowledged: number;
  /** What both take of `maxBytes`. */
  bytes: number;
  /** Living attachments. */
  attachments: number;
  maxEvents: number;
  maxBytes: number;
  keep: boolean;
  acknowledge: boolean;
  ended: boolean;
  createdAt: number;
  /** Why it cannot be opened, if it is damaged or of a later layout. Only `attachments` is known. */
  problem?: string;
}

const UNKNOWN = {
  pending: 0,
  unacknowledged: 0,
  bytes: 0,
  maxEvents: 0,
  maxBytes: 0,
  keep: false,
  acknowledge: false,
  ended: false,
  createdAt: 0,
};

function describe(segment: Segment): PortInfo | undefined {
  const { name } = segment.address;
  const attachments = segment.otherUsers.length;
  let layout;
  try {
    layout = segment.readLayout();
  } catch (error) {
    if (errorCode(error) !== 'EPROTO') throw error;
    const problem = (error as Error).message;
    return segment.hasMagic ? { name, ...UNKNOWN, attachments, problem } : undefined;
  }
  if (!layout) return undefined;
  const { pending, unacknowledged, bytes, ended } = segment.readState(layout);
  // What the dead hold is given back as soon as somebody opens the port.
  const orphaned = attachments === 0 ? unacknowledged : 0;
  return {
    name,
    pending: pending + orphaned,
    unacknowledged: unacknowledged - orphaned,
    bytes,
    attachments,
    maxEvents: layout.maxEvents,
    maxBytes: layout.maxBytes,
    keep: layout.keep,
    acknowledge: layout.acknowledge,
    ended,
    createdAt: segment.readCreatedAt(),
  };
}

/** It takes no lock and does not join, so it neither waits for the port nor changes it. */
function lookAt(address: Address): PortInfo | undefined {
  let segment;
  try {
    segment = Segment.open(address);
    return segment && describe(segment);
  } catch (error) {
    if (errorCode(error) === 'EACCES') return undefined;
    throw error;
  } finally {
    segment?.close();
  }
}

function entriesOf(directory: string): string[] {
  try {
    return readdirSync(directory).sort();
  } catch (error) {
    throw errorCode(error) === 'ENOENT' ? noSuchDirectory(directory) : error;
  }
}

export function listNamedPorts(directory: string): PortInfo[] {
  return withAccess(directory, `cannot list ${directory}`, () =>
    entriesOf(directory)
      .flatMap((entry) => nameOfEntry(entry) ?? [])
      .flatMap((name) => lookAt(addressOf(name, directory)) ?? []),
  );
}
