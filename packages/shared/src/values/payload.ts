import { constants } from 'node:buffer';
import { PortError } from '@ports/core';
import { copyBytes, privateCopy } from './bytes.js';
import { checkAttached, readClone, writeClone } from './clone.js';
import { JsonWriter } from './json-writer.js';

export const enum Kind {
  Undefined,
  Number,
  /** This kind and those after it have bytes. */
  Ascii,
  Utf8,
  /** Only for strings that UTF-8 cannot carry, as with a lone surrogate. */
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
  /** Starts with its bytes; or ASCII text, which can be written without making bytes of it first. */
  content: Buffer | string = '';
  length = 0;

  set(kind: Kind, content: Buffer | string, length = content.length): this {
    this.kind = kind;
    this.content = content;
    this.length = length;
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
    if (typeof content === 'string') {
      return target.write(from === 0 ? content : content.slice(from), at, 'latin1');
    }
    const count = Math.min(this.length - from, target.length - at);
    copyBytes(content, from, from + count, target, at);
    return count;
  }

  decode(): unknown {
    const { kind, content } = this;
    if (kind === Kind.Number) return this.number;
    if (kind === Kind.Undefined) return undefined;
    const bytes = typeof content === 'string' ? Buffer.from(content) : content;
    return decode(kind, bytes, 0, this.length);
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
  if (typeof user === 'string') return encodeString(user);
  const writer = JsonWriter.borrow();
  const payload = encodeObject(syscall, user, writer);
  JsonWriter.giveBack(writer);
  return payload ?? new Payload().set(Kind.Json, writer.bytes, writer.length);
}

export function encodeString(text: string): Payload {
  const payload = new Payload();
  const length = Buffer.byteLength(text);
  if (length === text.length) return payload.set(Kind.Ascii, text);
  // Node does not decode more bytes of UTF-8 than a string may have characters.
  if (length > constants.MAX_STRING_LENGTH || LONE_SURROGATE.test(text)) {
    return payload.set(Kind.Utf16, Buffer.from(text, 'utf16le'));
  }
  return payload.set(Kind.Utf8, Buffer.from(text));
}

/** Returns `undefined` after appending the value to `writer` as JSON. @throws `EINVAL`. */
export function encodeObject(
  syscall: string,
  user: unknown,
  writer: JsonWriter,
): Payload | undefined {
  try {
    if (ArrayBuffer.isView(user) && user instanceof Uint8Array) return encodeBytes(user);
    if (user instanceof Payload) return user;
    if (writer.append(user)) return undefined;
    return new Payload().set(Kind.Clone, writeClone(user, writer));
  } catch (cause) {
    const text = (cause as Partial<Error> | null | undefined)?.message;
    const reason = typeof text === 'string' ? text.split('\n')[0].slice(0, 200) : 'it threw';
    const message = `user must be a value that structured clone can copy (${reason})`;
    throw new PortError('EINVAL', syscall, message, { cause });
  }
}

function encodeBytes(bytes: Uint8Array): Payload {
  const payload = new Payload();
  if (bytes.length === 0) checkAttached(bytes.buffer);
  if (Buffer.isBuffer(bytes)) return payload.set(Kind.Buffer, bytes);
  return payload.set(Kind.Uint8Array, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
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
      return readClone(bytes.subarray(start, end));
    default:
      throw new RangeError(`unknown payload kind ${kind}`);
  }
}

export function tooLarge(syscall: string, payload: { length: number }, limit: string): PortError {
  return new PortError('EMSGSIZE', syscall, `user takes ${payload.length} bytes, but ${limit}`);
}

export function undecodable(cause: unknown): PortError {
  const message =
    "an event's user could not be read and was left undefined; " +
    'the port is damaged, or its sender runs a newer Node';
  return new PortError('EPROTO', 'port_get', message, { cause });
}
