// Views of mapped memory, made without `koffi.view`, which can abort the process. Linux only.
import { errnoError, libc, native } from './libc.js';

const PROT_READ_WRITE = 0x3;
const MAP_SHARED = 0x1;
const MAP_FIXED = 0x10;
/** MAP_PRIVATE, MAP_ANONYMOUS and MAP_NORESERVE. */
const MAP_PLACEHOLDER = 0x4022;

type Growable = new (length: number, options: { maxByteLength: number }) => SharedArrayBuffer;

export interface Mapping {
  /** Give each view of it a length: V8 is slow with views that follow a growable buffer's. */
  readonly buffer: ArrayBufferLike;
  /** Lets go of the file. The buffer then reads as zeros, so no view of it can ever fault. */
  release(): void;
}

function mmap(at: Uint8Array | null, length: number, flags: number, fd = -1, offset = 0): number {
  const address = libc('mmap')(at, length, PROT_READ_WRITE, flags, fd, offset);
  if (address === -1) throw errnoError('mmap');
  return address;
}

/**
 * Zeroed whole pages that no allocator will hand out again. V8 maps those of a growable buffer itself, and
 * unmaps them when the buffer is collected or its thread ends. Bun would recycle them.
 */
export function allocatePages(length: number): ArrayBufferLike {
  if (process.versions.bun) {
    return native().koffi.view(BigInt(mmap(null, length, MAP_PLACEHOLDER)), length);
  }
  try {
    return new (SharedArrayBuffer as Growable)(length, { maxByteLength: length });
  } catch (cause) {
    throw Object.assign(new Error(`no room to map ${length} bytes`, { cause }), { code: 'ENOMEM' });
  }
}

/**
 * Maps part of a file for reading and writing, shared with all others who map it. It lasts until
 * `release`, or until the buffer is collected or its thread ends.
 * @throws An error with the errno's name as its `code`.
 */
export function mapFile(fd: number, length: number, offset = 0): Mapping {
  const buffer = allocatePages(length);
  const start = new Uint8Array(buffer, 0, 1);
  const release = (): void => void mmap(start, length, MAP_PLACEHOLDER | MAP_FIXED);
  mmap(start, length, MAP_SHARED | MAP_FIXED, fd, offset);
  return { buffer, release };
}
