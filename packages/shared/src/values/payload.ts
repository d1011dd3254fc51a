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

/** A `user` value in the form that shared memory holds. */
export class Payload {
  kind = Kind.Undefined;
  number = 0;
  /** Its bytes; or ASCII text, which can be written without making bytes of it first. */
  content: Buffer | string = '';
  length = 0;

  set(kind: Kind, content: Buffer | string): this {
    this.kind = kind;
    this.content = content;
    this.length = content.length;
    return this;
  }

  /** One that shares nothing with this. */
  copy(): Payload {
    const { kind, content, length } = this;
    const copy = new Payload();
    copy.number = this.number;
    return copy.set(kind, typeof content === 'string' ? content : privateCopy(content, 0, length));
  }

  /** Writes its bytes from `from` on, as far as `target` goes, and returns how many. */
  writeTo(target: Buffer, at: number, from = 0): number {
    const { content } = this;
    if (typeof content !== 'string') return content.copy(target, at, from);
    return target.write(from === 0 ? content : content.slice(from), at, 'latin1');
  }

  decode(): unknown {
    const { kind, content } = this;
    if (kind === Kind.Number) return this.number;
    if (kind === Kind.Undefined) return undefined;
    return decode(
      kind,
      typeof content === 'string' ? Buffer.from(content) : content,
      0,
      this.length,
    );
  }
}

/** Serves every value that has no bytes, so that sending one allocates nothing. */
const scalar = new Payload();
const LONE_SURROGATE = /\p{Surrogate}/u;

/**
 * The result is valid only until the next call, or a change to `user`. A {@link Payload} passes.
 * @throws `EINVAL` if the value cannot be copied.
 */
export function encode(syscall: string, user: unknown): Payload {
  if (typeof user === 'number') {
    scalar.kind = Kind.Number;
    scalar.number = user;
    return scalar;
  }
  if (user === undefined) {
    scalar.kind = Kind.Undefined;
    return scalar;
  }
  return typeof user === 'string' ? encodeString(user) : encodeObject(syscall, user);
}

const isAscii = (text: string): boolean => Buffer.byteLength(text) === text.length;

function encodeString(text: string): Payload {
  const payload = new Payload();
  if (isAscii(text)) return payload.set(Kind.Ascii, text);
  if (LONE_SURROGATE.test(text)) return payload.set(Kind.Utf16, Buffer.from(text, 'utf16le'));
  return payload.set(Kind.Utf8, Buffer.from(text));
}

function encodeObject(syscall: string, user: unknown): Payload {
  if (user instanceof Payload) return user;
  const payload = new Payload();
  try {
    if (Buffer.isBuffer(user)) return payload.set(Kind.Buffer, user);
    if (user instanceof Uint8Array) {
      return payload.set(Kind.Uint8Array, Buffer.from(user.buffer, user.byteOffset, user.length));
    }
    if (!isJsonSafe(user)) return payload.set(Kind.Clone, serialize(user));
    const json = JSON.stringify(user);
    return payload.set(Kind.Json, isAscii(json) ? json : Buffer.from(json));
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0].slice(0, 200) : 'it threw';
    const message = `user must be a value that structured clone can copy (${reason})`;
    throw new PortError('EINVAL', syscall, message, { cause });
  }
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
      return deserialize(new Uint8Array(bytes.subarray(start, end)));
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
