import { setTimeout } from 'node:timers';
import { alignedBuffer } from '@ports/sys/aligned-buffer';

const SHORTEST = 4096;
/** A longer read goes in pieces, so that no copy holds up the event loop. */
const LONGEST = 1024 * 1024;
const KEPT_FOR_GOOD = 16384;
const KEEP_MS = 1000;

/** The buffers that the pool reads into. Large spare ones are let go within a second. */
export class Staging {
  #spare: Uint8Array[] = [];
  #isDropDue = false;

  /** A buffer of that length, or of 1 MiB. */
  take(wanted: number): Uint8Array {
    const length = Math.min(wanted, LONGEST);
    const spare = this.#spare.pop();
    if (spare?.length === length) return spare;
    if (spare && spare.buffer.byteLength >= length) return new Uint8Array(spare.buffer, 0, length);
    const size = Math.max(SHORTEST, 2 ** Math.ceil(Math.log2(length)));
    return new Uint8Array(alignedBuffer(size), 0, length);
  }

  giveBack(buffer: Uint8Array): void {
    this.#spare.push(buffer);
    if (this.#isDropDue || buffer.length <= KEPT_FOR_GOOD) return;
    this.#isDropDue = true;
    setTimeout(() => {
      this.#spare = this.#spare.filter((spare) => spare.buffer.byteLength <= KEPT_FOR_GOOD);
      this.#isDropDue = false;
    }, KEEP_MS).unref();
  }
}
