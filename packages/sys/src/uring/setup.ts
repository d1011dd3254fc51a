import { endianness } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { alignedBuffer } from '../aligned-buffer.js';
import { IS_64_BIT } from '../fd/abi.js';
import { closePrivate, openPrivate } from '../fd/files.js';
import { errnoError, libc, native } from '../libc.js';
import { CQE, PARAMS, SQE, URING } from './abi.js';

/** So few that each region fits in one page, as the first kernels to take ours demand. */
export const ENTRIES = 64;
/** Enough for any machine. */
const PAGE = 65536;

/** An open ring, and views of what it shares with the kernel. */
export interface RingMemory {
  readonly fd: number;
  /** As the kernel filled it in. */
  readonly params: Int32Array;
  readonly rings: Int32Array;
  readonly sqes: Int32Array;
  /** The opcode that is safe for reading into the buffers. */
  readonly readOpcode: number;
}

export const addressOf = (view: ArrayBufferView): bigint => native().koffi.address(view);

const ringWords = (params: Int32Array): number =>
  Math.max(
    params[PARAMS['sq_off.array']] / 4 + ENTRIES,
    params[PARAMS['cq_off.cqes']] / 4 + params[PARAMS.cq_entries] * CQE.size,
  );

/** The main thread ends with the process, so its mappings and buffers can simply stay. */
function shareInMainThread(fd: number, params: Int32Array): RingMemory {
  if (!(params[PARAMS.features] & URING.IORING_FEAT_NATIVE_WORKERS)) {
    throw new Error('the kernel is older than Linux 5.12');
  }
  const map = (words: number, offset: number): Int32Array => {
    const access = URING.PROT_READ | URING.PROT_WRITE;
    const address = libc('mmap')(null, 4 * words, access, URING.MAP_SHARED, fd, offset);
    if (address === -1) throw errnoError('mmap');
    return new Int32Array(native().koffi.view(BigInt(address), 4 * words));
  };
  const rings = map(ringWords(params), URING.IORING_OFF_SQ_RING);
  const sqes = map(ENTRIES * SQE.size, URING.IORING_OFF_SQES);
  return { fd, params, rings, sqes, readOpcode: URING.IORING_OP_READ };
}

/**
 * A terminated worker unmaps nothing, and a mapping of the ring would keep it open. So the ring
 * lives in pages that V8 unmaps. The kernel pins them and the registered buffers, and reaches both
 * by its own mapping: a late read cannot hit what has come to lie at their addresses.
 */
function shareInWorker(
  fd: number,
  params: Int32Array,
  pages: ArrayBuffer,
  buffers: Uint8Array,
): RingMemory {
  const { __NR_io_uring_register: call, IORING_REGISTER_BUFFERS: what } = URING;
  if (libc('syscall')(call, fd, what, toIovec(buffers), 1, 0, 0) < 0) {
    throw errnoError('locking the buffers in memory (see ulimit -l)');
  }
  const rings = new Int32Array(pages, 0, ringWords(params));
  const sqes = new Int32Array(pages, PAGE, ENTRIES * SQE.size);
  return { fd, params, rings, sqes, readOpcode: URING.IORING_OP_READ_FIXED };
}

/** A `struct iovec`. The caller keeps the view alive. */
export function toIovec(view: ArrayBufferView): BigUint64Array {
  const iovec = new BigUint64Array(new ArrayBuffer(16));
  iovec.set([addressOf(view), BigInt(view.byteLength)]);
  return iovec;
}

/**
 * @param buffers From `alignedBuffer`. The caller keeps them for as long as the thread lives.
 * @throws Whatever says why there can be no ring.
 */
export function openRing(buffers: Uint8Array): RingMemory {
  if (!IS_64_BIT || endianness() !== 'LE') throw new Error(`${process.arch} is not supported`);
  const params = new Int32Array(new ArrayBuffer(4 * PARAMS.size));
  const pages = isMainThread ? undefined : alignedBuffer(2 * PAGE);
  if (pages) {
    const start = addressOf(new Uint8Array(pages, 0, 1));
    const longs = new BigUint64Array(params.buffer);
    params[PARAMS.flags] = URING.IORING_SETUP_NO_MMAP;
    longs[PARAMS['cq_off.user_addr'] / 2] = start;
    longs[PARAMS['sq_off.user_addr'] / 2] = start + BigInt(PAGE);
  }
  const args = [URING.__NR_io_uring_setup, ENTRIES, params, 0, 0, 0, 0];
  const fd = openPrivate('io_uring_setup', libc('syscall'), ...args);
  try {
    return pages ? shareInWorker(fd, params, pages, buffers) : shareInMainThread(fd, params);
  } catch (error) {
    closePrivate(fd);
    throw error;
  }
}
