// A value as self-contained bytes: its kind in one byte, and then what a port would hold.
import { decode, encode, Kind, undecodable } from './payload.js';

/** @throws `EINVAL` for a value that a shared port would refuse. */
export function pack(syscall: string, value: unknown): Buffer {
  const payload = encode(syscall, value);
  const isNumber = payload.kind === Kind.Number;
  const bytes = Buffer.allocUnsafe(1 + (isNumber ? 8 : payload.length));
  bytes[0] = payload.kind;
  if (isNumber) bytes.writeDoubleLE(payload.number, 1);
  else if (payload.length > 0) payload.writeTo(bytes, 1);
  return bytes;
}

/** The value keeps no hold on `packed`. @throws `EPROTO` unless {@link pack} made it. */
export function unpack(packed: Uint8Array): unknown {
  const bytes = Buffer.from(packed.buffer, packed.byteOffset, packed.length);
  const kind: Kind = bytes[0];
  try {
    if (kind === Kind.Undefined) return undefined;
    return kind === Kind.Number ? bytes.readDoubleLE(1) : decode(kind, bytes, 1, bytes.length);
  } catch (cause) {
    throw undecodable(cause);
  }
}
