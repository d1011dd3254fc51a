import { deserialize, serialize } from 'node:v8';
import { PortError } from '@ports/core';
import { isJsonSafe } from './json-safe.js';

export const enum Kind {
  Undefined,
  Number,
  /** This kind and those after it have bytes. */
  Ascii,
  Utf8,
  /** Only for strings with a lone surrogate, which UTF-8 cannot carry. */
  Utf16,
  Buffer,
  Uint8Array,
  Json,
  Clone,
}

const NO_BYTES = Buffer.alloc(0);

/** A `user` value in the form that shared memory holds. */
export class Payload {
  kind = Kind.Undefined;
  number = 0;
  /** The first `length` of them count. */
  bytes: Buffer = NO_BYTES;
  length = 0;

  /** One that shares nothing with this. */
  copy(): Payload {
    const copy = new Payload();
    copy.number = this.number;
    return copy.set(this.kind, this.length ? privateCopy(this.bytes, 0, this.length) : NO_BYTES);
  }

  set(kind: Kind, bytes: Buffer, length = bytes.length): this {
    this.kind = kind;
    this.bytes = bytes;
    this.length = length;
    return this;
  }

  decode(): unknown {
    if (this.kind === Kind.Number) return this.number;
    return this.kind === Kind.Undefined ? undefined : decode(this.kind, this.bytes, 0, this.length);
  }
}

const scratch = new Payload();
const scratchBytes = Buffer.allocUnsafeSlow(48 * 1024);
const LONE_SURROGATE = /\p{Surrogate}/u;

/**
 * The result is valid only until the next call. A {@link Payload} passes through.
 * @throws `EINVAL` if the value cannot be copied.
 */
export function encode(syscall: string, user: unknown): Payload {
  if (typeof user === 'number') {
    scratch.number = user;
    return scratch.set(Kind.Number, NO_BYTES, 0);
  }
  if (user === undefined) return scratch.set(Kind.Undefined, NO_BYTES, 0);
  if (typeof user === 'string') return encodeString(user);
  if (user instanceof Payload) return user;
  try {
    return encodeOther(user);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0].slice(0, 200) : 'it threw';
    const message = `user must be a value that structured clone can copy (${reason})`;
    throw new PortError('EINVAL', syscall, message, { cause });
  }
}

function encodeUtf8(kind: Kind, text: string): Payload {
  if (text.length * 3 > scratchBytes.length) return scratch.set(kind, Buffer.from(text));
  return scratch.set(kind, scratchBytes, scratchBytes.write(text));
}

function encodeString(text: string): Payload {
  const payload = encodeUtf8(Kind.Ascii, text);
  if (payload.length === text.length) return payload;
  if (LONE_SURROGATE.test(text)) return payload.set(Kind.Utf16, Buffer.from(text, 'utf16le'));
  payload.kind = Kind.Utf8;
  return payload;
}

function encodeOther(user: unknown): Payload {
  if (Buffer.isBuffer(user)) return scratch.set(Kind.Buffer, user);
  if (user instanceof Uint8Array) {
    return scratch.set(Kind.Uint8Array, Buffer.from(user.buffer, user.byteOffset, user.length));
  }
  if (isJsonSafe(user)) return encodeUtf8(Kind.Json, JSON.stringify(user));
  return scratch.set(Kind.Clone, serialize(user));
}

function privateCopy(bytes: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  bytes.copy(copy, 0, start, end);
  return copy;
}

/** For the kinds that have bytes. The value keeps no hold on `bytes`. */
export function decode(kind: Kind, bytes: Buffer, start: number, end: number): unknown {
  switch (kind) {
    case Kind.Ascii:
      return bytes.toString('latin1', start, end);
    case Kind.Utf8:
      return bytes.toString(undefined, start, end);
    case Kind.Utf16:
      return bytes.toString('utf16le', start, end);
    case Kind.Buffer:
      return privateCopy(bytes, start, end);
    case Kind.Uint8Array:
      return new Uint8Array(bytes.subarray(start, end));
    case Kind.Json:
      return JSON.parse(bytes.toString(undefined, start, end));
    case Kind.Clone:
      // Typed arrays in the result are views of what is passed here.
      return deserialize(privateCopy(bytes, start, end));
    default:
      throw new RangeError(`unknown payload kind ${kind}`);
  }
}

export function tooLarge(syscall: string, payload: Payload, limit: string): PortError {
  return new PortError('EMSGSIZE', syscall, `user takes ${payload.length} bytes, but ${limit}`);
}

export function undecodable(cause: unknown): PortError {
  const message =
    "an event's user could not be read and was left undefined; " +
    'the port is damaged, or its sender runs a newer Node';
  return new PortError('EPROTO', 'port_get', message, { cause });
}
