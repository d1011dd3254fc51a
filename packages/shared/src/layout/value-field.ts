import { ValueField } from './layout.js';
import { Payload, tooLarge } from '../values/payload.js';
import type { Region } from './region.js';

/** Reads and writes payloads in places of one fixed size. Places start at even words. */
export class ValueFields {
  private readonly capacity: number;

  constructor(
    private readonly region: Region,
    words: number,
    /** What such a place holds, for errors. */
    private readonly what: string,
  ) {
    this.capacity = (words - ValueField.Bytes) * 4;
  }

  /** @throws `EMSGSIZE`. */
  check(syscall: string, payload: Payload): Payload {
    if (payload.length <= this.capacity) return payload;
    const limit = `${this.what} on a shared port holds ${this.capacity}; pass a key to it instead`;
    throw tooLarge(syscall, payload, limit);
  }

  write(field: number, payload: Payload): void {
    const { words, floats, bytes } = this.region;
    words[field + ValueField.Kind] = payload.kind;
    words[field + ValueField.Length] = payload.length;
    floats[(field + ValueField.Number) / 2] = payload.number;
    if (payload.length > 0) payload.writeTo(bytes, (field + ValueField.Bytes) * 4);
  }

  read(field: number): Payload {
    const { words, floats, bytes } = this.region;
    const payload = new Payload();
    payload.kind = words[field + ValueField.Kind];
    payload.number = floats[(field + ValueField.Number) / 2];
    const length = Math.min(words[field + ValueField.Length] >>> 0, this.capacity);
    if (length === 0) return payload;
    const start = (field + ValueField.Bytes) * 4;
    return payload.set(payload.kind, bytes.subarray(start, start + length)).copy();
  }
}
