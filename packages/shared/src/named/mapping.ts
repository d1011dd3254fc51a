import { errnoError, libc } from './libc.js';

const PROT_READ_WRITE = 0x3;
const MAP_SHARED = 0x1;
/** MAP_PRIVATE, MAP_FIXED, MAP_ANONYMOUS and MAP_NORESERVE. */
const MAP_PLACEHOLDER = 0x4032;

export interface Mapping {
  buffer: ArrayBuffer;
  /** Lets go of the file. The buffer then reads as zeros. */
  release(): void;
}

/** Addresses are given back only once no view of them is left, so none can ever fault. */
const addresses = new FinalizationRegistry<{ address: unknown; length: number }>(
  ({ address, length }) => libc().munmap(address, length),
);

export function mapFile(fd: number, length: number): Mapping {
  const { koffi } = libc();
  const address = libc().mmap(null, length, PROT_READ_WRITE, MAP_SHARED, fd, 0);
  if (BigInt.asIntN(64, koffi.address(address)) === -1n) throw errnoError('mmap');
  const buffer = koffi.view(address, length);
  addresses.register(buffer, { address, length });
  return {
    buffer,
    release: () =>
      void libc().mmap(address, buffer.byteLength, PROT_READ_WRITE, MAP_PLACEHOLDER, -1, 0),
  };
}
