import { PortError } from '@ports/core';
import { HEADER_BYTES, newHeader, readHeader } from '../layout/header.js';
import { type Capacity, Layout } from '../layout/layout.js';
import type { Backend } from '../members/backend.js';
import { Region } from '../layout/region.js';
import { FutexBell } from './futex-bell.js';
import { threadLiveness } from './liveness.js';

const WHAT = "the handle's memory";

export function newThreadMemory(capacity: Capacity): SharedArrayBuffer {
  const { byteLength } = new Layout(capacity);
  try {
    const memory = new SharedArrayBuffer(byteLength);
    new Int32Array(memory).set(newHeader(capacity));
    return memory;
  } catch (cause) {
    const message = `cannot allocate ${byteLength} bytes; lower maxEvents or maxBytes`;
    throw new PortError('ENOMEM', 'port_create', message, { cause });
  }
}

/** A port in a SharedArrayBuffer, which lasts until no attachment or handle refers to it. */
export function threadBackend(memory: SharedArrayBuffer): Backend {
  const header = new Int32Array(memory, 0, Math.min(HEADER_BYTES, memory.byteLength) >> 2);
  const region = new Region(memory, readHeader(header, WHAT), WHAT);
  return {
    region,
    process: { id: 0, namespace: 0 },
    claim: () => threadLiveness.identify(),
    unclaim: () => {},
    isAlive: (_, identity) => threadLiveness.isAlive(identity),
    cleanUpAfter: () => {},
    openBell: (member, onRing) => new FutexBell(region, member, onRing),
    handle: () => ({ memory }),
    close: () => {},
  };
}
