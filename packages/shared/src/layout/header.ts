import { PortError } from '@ports/core';
import { MAX_BYTES, MAX_EVENTS } from './capacity.js';
import { type Capacity, Flag, Header, Layout, MAGIC } from './layout.js';

/** The words before the first counter. */
export const HEADER_BYTES = Header.MemberLimit * 4;

function checksum(header: Int32Array): number {
  let sum = 0x811c9dc5;
  for (let word = 0; word < HEADER_BYTES / 4; word++) {
    if (word !== +Header.Checksum) sum = Math.imul(sum ^ header[word], 0x01000193);
  }
  return sum;
}

/** The words that never change. All the rest of a new port's memory is zero. */
export function newHeader(capacity: Capacity): Int32Array {
  const { version, maxEvents, maxBytes, keep, acknowledge } = new Layout(capacity);
  const header = new Int32Array(HEADER_BYTES / 4);
  header.set(MAGIC, Header.Magic);
  header[Header.Version] = version;
  header[Header.MaxEvents] =
    maxEvents | (keep ? Flag.Keep : 0) | (acknowledge ? Flag.Acknowledge : 0);
  header[Header.MaxBytes] = maxBytes;
  new Float64Array(header.buffer)[Header.CreatedAt / 2] = Date.now();
  header[Header.Checksum] = checksum(header);
  return header;
}

function unusable(what: string, problem: string): PortError {
  return new PortError('EPROTO', 'port_open', `${what} ${problem}`);
}

export function damaged(what: string): PortError {
  return unusable(what, 'is damaged; stop its users and remove it');
}

/** @param what How errors name the memory. */
export function readHeader(header: Int32Array, what: string): Layout {
  if (MAGIC.some((word, index) => header[Header.Magic + index] !== word)) {
    throw unusable(what, 'is not a port; remove it or use another');
  }
  const version = header[Header.Version];
  if (version !== 1 && version !== 2) {
    const versions = `has layout version ${version}, and this @ports/shared has 1 and 2`;
    throw unusable(what, `${versions}; use one release for all its users`);
  }
  const keep = (header[Header.MaxEvents] & Flag.Keep) !== 0;
  const acknowledge = (header[Header.MaxEvents] & Flag.Acknowledge) !== 0;
  const maxEvents = header[Header.MaxEvents] & ~(Flag.Keep | Flag.Acknowledge);
  const maxBytes = header[Header.MaxBytes];
  const inRange = maxEvents > 0 && maxEvents <= MAX_EVENTS && maxBytes > 0 && maxBytes <= MAX_BYTES;
  const layout = new Layout({ maxEvents, maxBytes, keep, acknowledge });
  if (!inRange || layout.version !== version || header[Header.Checksum] !== checksum(header)) {
    throw damaged(`${what}, of layout version ${version},`);
  }
  return layout;
}
