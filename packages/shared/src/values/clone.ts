// V8's serializer accepts values that it cannot bring back, and on Node 22 and later writes the
// runtime's own objects as `{}`. So it is given a checked copy, for which each getter has run once.
import * as types from 'node:util/types';
import { DefaultDeserializer, deserialize, serialize, Serializer } from 'node:v8';
import { privateCopy } from './bytes.js';
import { isDense } from './json-writer.js';
import { checkOrdinary } from './ordinary.js';

/** The deserializer recurses, and runs out of stack at about 1750 levels. */
const MAX_DEPTH = 1000;

/** Bun has only `serialize` and `deserialize`, which keep and copy memory as is needed. */
const HAS_CLASSES = !process.versions.bun;

type Fields = Record<string, unknown>;

/** The containers whose getters have run already. */
interface EarlierReading {
  contentsOf(container: object): object | undefined;
}

class CheckedCopy {
  hasBuffer = false;
  /** Whether two views, or a view and its `ArrayBuffer`, stand for the same memory. */
  sharesMemory = false;
  hasCause = false;
  private readonly copies = new Map<object, unknown>();
  private readonly memories = new Set<ArrayBufferLike>();

  constructor(private readonly earlier: EarlierReading) {}

  of(value: unknown, depth: number): unknown {
    if (typeof value !== 'object' || value === null) return value;
    const known = this.copies.get(value);
    if (known) return known;
    if (depth >= MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
    if (types.isProxy(value)) throw new Error('a Proxy could not be cloned');
    if (Array.isArray(value)) return this.ofArray(value, depth + 1);
    if (Object.getPrototypeOf(value) === Object.prototype) return this.ofFields(value, depth + 1);
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return this.ofMemory(value);
    if (types.isDate(value) || types.isRegExp(value) || types.isBoxedPrimitive(value)) return value;
    if (types.isMap(value)) return this.ofMap(value, depth + 1);
    if (types.isSet(value)) return this.ofSet(value, depth + 1);
    if (types.isNativeError(value) && !(value instanceof DOMException)) {
      return this.ofError(value, depth + 1);
    }
    checkOrdinary(value);
    return this.ofFields(value, depth + 1);
  }

  private begin<Copy>(original: object, copy: Copy): Copy {
    this.copies.set(original, copy);
    return copy;
  }

  private ofFields(object: object, depth: number): Fields {
    const copy = this.begin(object, (this.earlier.contentsOf(object) ?? { ...object }) as Fields);
    for (const key of Object.keys(copy)) {
      if (typeof copy[key] === 'object') copy[key] = this.of(copy[key], depth);
    }
    return copy;
  }

  private ofArray(original: unknown[], depth: number): unknown[] {
    const array = (this.earlier.contentsOf(original) ?? original) as unknown[] & Fields;
    const copy = this.begin(original, [] as unknown[]);
    const keys = Object.keys(array);
    if (isDense(array, keys)) {
      for (let index = 0; index < keys.length; index++) copy.push(this.of(array[index], depth));
      return copy;
    }
    copy.length = array.length;
    for (const key of keys) {
      const value = this.of(array[key], depth);
      Object.defineProperty(copy, key, { value, enumerable: true });
    }
    return copy;
  }

  private ofMap(map: Map<unknown, unknown>, depth: number): unknown {
    const copy = this.begin(map, new Map<unknown, unknown>());
    for (const [key, value] of [...Map.prototype.entries.call(map)] as unknown[][]) {
      copy.set(this.of(key, depth), this.of(value, depth));
    }
    return copy;
  }

  private ofSet(set: Set<unknown>, depth: number): unknown {
    const copy = this.begin(set, new Set<unknown>());
    for (const value of [...Set.prototype.values.call(set)] as unknown[]) {
      copy.add(this.of(value, depth));
    }
    return copy;
  }

  /** Of an error, only the kind, message, stack and cause are cloned. */
  private ofError(error: Error, depth: number): Error {
    const { message, cause } = Object.getOwnPropertyDescriptors(error);
    if (typeof cause?.value !== 'object') return error;
    this.hasCause = true;
    const copy = this.begin(error, new Error());
    if (message) Object.defineProperty(copy, 'message', message);
    const { name, stack } = error;
    return Object.assign(copy, { name, stack, cause: this.of(cause.value, depth) });
  }

  private ofMemory(value: ArrayBufferView | ArrayBufferLike): unknown {
    const memory = ArrayBuffer.isView(value) ? value.buffer : value;
    checkAttached(memory);
    // Buffers come from a pool, so what they share means nothing.
    if (Buffer.isBuffer(value)) this.hasBuffer = true;
    else if (!this.memories.has(memory)) this.memories.add(memory);
    else if (!types.isSharedArrayBuffer(memory)) this.sharesMemory = true;
    return this.begin(value, value);
  }
}

/** Throws if the memory has been transferred away, which leaves its views looking empty. */
export function checkAttached(memory: ArrayBufferLike): void {
  if (memory.byteLength === 0) new Uint8Array(memory);
}

/** Keeps views on their whole `ArrayBuffer`, but would make a `Uint8Array` of a `Buffer`. */
function serializeWithMemory(value: unknown): Buffer {
  const serializer = new Serializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

/** @throws Whatever says why the value would not arrive as `structuredClone` gives it. */
export function writeClone(value: unknown, earlier: EarlierReading): Buffer {
  const checked = new CheckedCopy(earlier);
  const copy = checked.of(value, 0);
  if (checked.sharesMemory && checked.hasBuffer) {
    throw new Error('it has a Buffer beside views that share memory; make that a Uint8Array');
  }
  const bytes = checked.sharesMemory && HAS_CLASSES ? serializeWithMemory(copy) : serialize(copy);
  // Some releases of V8 cannot read a cause that leads back to its error.
  if (checked.hasCause) readClone(bytes);
  return bytes;
}

type ViewClass = new (memory: ArrayBufferLike) => ArrayBufferView;
const { _readHostObject: readView } = DefaultDeserializer.prototype as unknown as {
  _readHostObject: (this: DefaultDeserializer) => ArrayBufferView;
};

/** Node's own gives views of its input. These get memory of their own. */
class CopyingDeserializer extends DefaultDeserializer {
  _readHostObject(): ArrayBufferView {
    const view = readView.call(this);
    if (Buffer.isBuffer(view)) return privateCopy(view, 0, view.length);
    const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
    return new (view.constructor as ViewClass)(new Uint8Array(bytes).buffer);
  }
}

/** The value keeps no hold on `bytes`. */
export function readClone(bytes: Buffer): unknown {
  if (!HAS_CLASSES) return deserialize(bytes);
  const deserializer = new CopyingDeserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
