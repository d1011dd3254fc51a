import { isMainThread } from 'node:worker_threads';
import { alignedBuffer } from '../aligned-buffer.js';
import { watchReadable } from '../fd/loop-watch.js';
import { errnoName, libc, native } from '../libc.js';
import { CQE, PARAMS, SQE, URING } from './abi.js';
import { addressOf, ENTRIES, openRing, toIovec } from './setup.js';

/** Beyond this the copy costs more than the ring saves. A worker's count against `ulimit -l`. */
export const LONGEST_READ = isMainThread ? 16384 : 4096;

/** The disk hears of reads only when their system call ends, and would idle during a longer one. */
const MOST_IN_ONE_CALL = 16;
const BYTE = new Uint8Array(new ArrayBuffer(1));
const TWO_TO_32 = 2 ** 32;
const { __NR_io_uring_enter: ENTER, IORING_ENTER_GETEVENTS } = URING;

/**
 * Whether the kernel reads this file without handing each request to a thread of its own;
 * `undefined` if the descriptor cannot tell, since it is not open for reading.
 */
export function readsWithoutThreads(fd: number): boolean | undefined {
  const { preadv2 } = native().calls;
  // Beyond the end of any file, so that nothing is read.
  if (preadv2?.(fd, toIovec(BYTE), 1, Number.MAX_SAFE_INTEGER, URING.RWF_NOWAIT) !== -1)
    return true;
  const code = errnoName();
  return code === 'EBADF' ? undefined : code !== 'ENOTSUP';
}

/** Whether the file is on tmpfs or its like, the only files that have seals. */
export const isInMemory = (fd: number): boolean =>
  libc('fcntl_lock')(fd, URING.F_GET_SEALS, 0) >= 0;

/** Up to {@link ENTRIES} reads in flight, each into a buffer of the ring's. It lasts as long as its thread. */
export class ReadRing<Tag> {
  readonly #syscall = libc('syscall');
  readonly #pages = alignedBuffer(ENTRIES * LONGEST_READ);
  readonly #memory = openRing(new Uint8Array(this.#pages, 0, ENTRIES * LONGEST_READ));
  readonly #address = Number(addressOf(new Uint8Array(this.#pages, 0, 1)));
  /** The last to be freed is used first, since it is still in the CPU's cache. */
  readonly #freeBuffers = Array.from({ length: ENTRIES }, (_, index) => index);
  /** For each buffer. */
  readonly #tags = new Array<Tag | undefined>(ENTRIES).fill(undefined);
  readonly #views = new Array<Uint8Array | undefined>(ENTRIES).fill(undefined);
  readonly #onEnd: (tag: Tag, data: Uint8Array | undefined) => void;
  #tail = 0;
  #unsubmitted = 0;

  /**
   * @param onEnd Takes the bytes that were read, which last until it returns, or `undefined` if the
   * read failed. It runs from the event loop or from a method here, and must not throw.
   * @throws Whatever says why there can be no ring.
   */
  constructor(onEnd: (tag: Tag, data: Uint8Array | undefined) => void) {
    this.#onEnd = onEnd;
    const { fd, params, rings } = this.#memory;
    const order = params[PARAMS['sq_off.array']] / 4;
    for (let index = 0; index < ENTRIES; index++) rings[order + index] = index;
    watchReadable(fd, () => this.#reap());
  }

  get inFlight(): number {
    return ENTRIES - this.#freeBuffers.length;
  }

  /** Adds a read, which starts by the next `submit` at the latest. */
  queue(tag: Tag, fd: number, length: number, position: number): void {
    const { sqes, readOpcode } = this.#memory;
    const buffer = this.#freeBuffers.pop()!;
    const address = this.#address + buffer * LONGEST_READ;
    const at = this.#entryAt(this.#unsubmitted++);
    this.#tags[buffer] = tag;
    sqes[at + SQE.opcode] = readOpcode;
    sqes[at + SQE.fd] = fd;
    sqes[at + SQE.off] = position;
    sqes[at + SQE.off + 1] = position / TWO_TO_32;
    sqes[at + SQE.addr] = address;
    sqes[at + SQE.addr + 1] = address / TWO_TO_32;
    sqes[at + SQE.len] = length;
    sqes[at + SQE.user_data] = buffer;
    if (this.#unsubmitted === MOST_IN_ONE_CALL) this.submit();
  }

  /** Starts what is queued. Reads that the page cache can serve end before this returns. */
  submit(): void {
    const { fd, params, rings, sqes } = this.#memory;
    const tailAt = params[PARAMS['sq_off.tail']] / 4;
    while (this.#unsubmitted > 0) {
      // The kernel reads the tail only during this call, so entries that it left can be taken back.
      rings[tailAt] = this.#tail + this.#unsubmitted;
      const taken = this.#syscall(ENTER, fd, this.#unsubmitted, 0, 0, 0, 0);
      if (taken > 0) {
        this.#tail = (this.#tail + taken) | 0;
        this.#unsubmitted -= taken;
      } else {
        this.#end(sqes[this.#entryAt(--this.#unsubmitted) + SQE.user_data], -1);
      }
    }
    this.#reap();
  }

  /** Blocks until a read in flight has ended, or a signal comes. */
  wait(): void {
    this.#syscall(ENTER, this.#memory.fd, 0, 1, IORING_ENTER_GETEVENTS, 0, 0);
    this.#reap();
  }

  #entryAt(pastTail: number): number {
    return ((this.#tail + pastTail) & (ENTRIES - 1)) * SQE.size;
  }

  #reap(): void {
    const { params, rings } = this.#memory;
    const headAt = params[PARAMS['cq_off.head']] / 4;
    const first = params[PARAMS['cq_off.cqes']] / 4;
    const mask = params[PARAMS.cq_entries] - 1;
    const tail = Atomics.load(rings, params[PARAMS['cq_off.tail']] / 4);
    for (let head = rings[headAt]; head !== tail; head = (head + 1) | 0) {
      const at = first + (head & mask) * CQE.size;
      this.#end(rings[at + CQE.user_data], rings[at + CQE.res]);
    }
    Atomics.store(rings, headAt, tail);
  }

  #end(buffer: number, result: number): void {
    const tag = this.#tags[buffer]!;
    this.#tags[buffer] = undefined;
    this.#freeBuffers.push(buffer);
    if (result < 0) return this.#onEnd(tag, undefined);
    let data = this.#views[buffer];
    if (data?.length !== result) {
      data = this.#views[buffer] = new Uint8Array(this.#pages, buffer * LONGEST_READ, result);
    }
    this.#onEnd(tag, data);
  }
}
