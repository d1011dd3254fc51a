import { Box } from './layout.js';
import { Payload, tooLarge } from './payload.js';
import type { Region } from './region.js';

/** Reads and writes payloads in places of one fixed size. Places start at even words. */
export class Boxes {
  private readonly capacity: number;

  constructor(
    private readonly region: Region,
    words: number,
    /** What such a place holds, for errors. */
    private readonly what: string,
  ) {
    this.capacity = (words - Box.Bytes) * 4;
  }

  /** @throws `EMSGSIZE`. */
  check(syscall: string, payload: Payload): Payload {
    if (payload.length <= this.capacity) return payload;
    const limit = `${this.what} on a shared port holds ${this.capacity}; pass a key to it instead`;
    throw tooLarge(syscall, payload, limit);
  }

  write(box: number, payload: Payload): void {
    const { words, floats, bytes } = this.region;
    words[box + Box.Kind] = payload.kind;
    words[box + Box.Length] = payload.length;
    floats[(box + Box.Number) / 2] = payload.number;
    if (payload.length > 0) payload.writeTo(bytes, (box + Box.Bytes) * 4);
  }

  read(box: number): Payload {
    const { words, floats, bytes } = this.region;
    const payload = new Payload();
    payload.kind = words[box + Box.Kind];
    payload.number = floats[(box + Box.Number) / 2];
    const length = Math.min(words[box + Box.Length] >>> 0, this.capacity);
    if (length === 0) return payload;
    const start = (box + Box.Bytes) * 4;
    return payload.set(payload.kind, bytes.subarray(start, start + length)).copy();
  }
}
