import { constants } from 'node:buffer';
import { isProxy } from 'node:util/types';

/** Beyond this many containers, V8's serializer is the faster way. */
const MAX_CONTAINERS = 16;
/** Longer strings are written faster by the runtime. */
const SHORT_STRING = 64;
/** Quotes, backslashes, control characters and surrogates. */
const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;
const USUAL_SIZE = 64 * 1024;
const LARGEST_KEPT = 1024 * 1024;
/** Room for the punctuation and digits between two calls of `reserve`. */
const SLACK = 64;

const enum Char {
  Quote = 0x22,
  Comma = 0x2c,
  Zero = 0x30,
  Colon = 0x3a,
  OpenArray = 0x5b,
  Backslash = 0x5c,
  CloseArray = 0x5d,
  OpenObject = 0x7b,
  CloseObject = 0x7d,
}

let spare: JsonWriter | undefined;

/** Appends values to a growing buffer as JSON, if parsing that gives what a structured clone would. */
export class JsonWriter {
  bytes = Buffer.allocUnsafeSlow(USUAL_SIZE);
  length = 0;
  /** The containers of the last value, each followed by the shallow copy in which it was read. */
  private read: object[] = [];

  /** An empty writer. It is on loan because a getter may send, in the middle of a value. */
  static borrow(): JsonWriter {
    const writer = spare ?? new JsonWriter();
    spare = undefined;
    writer.length = 0;
    return writer;
  }

  /** Its bytes stay as they are until the next loan. */
  static giveBack(writer: JsonWriter): void {
    if (writer.read.length > 0) writer.read = [];
    if (writer.bytes.length <= LARGEST_KEPT) spare = writer;
  }

  /** Returns `false`, and appends nothing, if JSON cannot carry the value. */
  append(value: unknown): boolean {
    const start = this.length;
    this.read = [];
    // The reader makes one string of it.
    if (this.value(value) && this.length - start <= constants.MAX_STRING_LENGTH) return true;
    this.length = start;
    return false;
  }

  /** What the last `append` read of a container, if it did. Reading again would rerun getters. */
  contentsOf(container: object): object | undefined {
    const at = this.read.indexOf(container);
    return at < 0 ? undefined : this.read[at + 1];
  }

  /** Makes room for so many more bytes. */
  reserve(count: number): Buffer {
    const needed = this.length + count + SLACK;
    if (needed <= this.bytes.length) return this.bytes;
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, 2 * this.length));
    this.bytes.copy(larger, 0, 0, this.length);
    return (this.bytes = larger);
  }

  private value(value: unknown): boolean {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') return this.number(value);
    else if (typeof value === 'boolean') this.word(value ? 'true' : 'false');
    else if (value === null) this.word('null');
    else return typeof value === 'object' && this.container(value);
    return true;
  }

  private container(container: object): boolean {
    const { read } = this;
    // JSON would turn a second reference into a second object.
    if (read.length === 2 * MAX_CONTAINERS || read.includes(container)) return false;
    if (isProxy(container)) return false;
    const prototype: unknown = Object.getPrototypeOf(container);
    if (Array.isArray(container)) return prototype === Array.prototype && this.array(container);
    return prototype === Object.prototype && this.object(container);
  }

  private array(array: unknown[]): boolean {
    if (!isDense(array, Object.keys(array))) return false;
    const values = array.slice();
    this.read.push(array, values);
    this.reserve(0)[this.length++] = Char.OpenArray;
    for (let index = 0; index < values.length; index++) {
      if (index > 0) this.bytes[this.length++] = Char.Comma;
      if (!this.value(values[index])) return false;
    }
    this.bytes[this.length++] = Char.CloseArray;
    return true;
  }

  private object(object: object): boolean {
    const fields: Record<string, unknown> = { ...object };
    this.read.push(object, fields);
    this.reserve(0)[this.length++] = Char.OpenObject;
    const start = this.length;
    for (const key in fields) {
      if (!Object.prototype.hasOwnProperty.call(fields, key)) continue;
      if (this.length > start) this.bytes[this.length++] = Char.Comma;
      this.string(key);
      this.bytes[this.length++] = Char.Colon;
      if (!this.value(fields[key])) return false;
    }
    this.bytes[this.length++] = Char.CloseObject;
    return true;
  }

  private number(number: number): boolean {
    if (Object.is(number, -0) || !Number.isFinite(number)) return false;
    if ((number & 0x3fffffff) !== number) {
      this.word(String(number));
      return true;
    }
    const bytes = this.reserve(0);
    let at = this.length;
    for (let rest = number; rest > 9; rest = (rest / 10) | 0) at++;
    this.length = at + 1;
    do bytes[at--] = Char.Zero + (number % 10);
    while ((number = (number / 10) | 0) > 0);
    return true;
  }

  private word(word: string): void {
    const bytes = this.reserve(word.length);
    const at = this.length;
    for (let index = 0; index < word.length; index++) bytes[at + index] = word.charCodeAt(index);
    this.length = at + word.length;
  }

  private string(text: string): void {
    if (text.length > SHORT_STRING) return this.anyString(text);
    const bytes = this.reserve(text.length);
    let at = this.length;
    bytes[at++] = Char.Quote;
    for (let index = 0; index < text.length; index++) {
      const code: Char = text.charCodeAt(index);
      const isPlain =
        +code >= 0x20 && +code < 0x80 && code !== Char.Quote && code !== Char.Backslash;
      if (!isPlain) return this.anyString(text);
      bytes[at++] = code;
    }
    bytes[at++] = Char.Quote;
    this.length = at;
  }

  private anyString(text: string): void {
    const json = NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
    const bytes = this.reserve(
      json.length < USUAL_SIZE ? 3 * json.length : Buffer.byteLength(json),
    );
    this.length += bytes.write(json, this.length);
  }
}

/** Whether an array with these keys has no holes and no named properties, which would come last. */
export function isDense({ length }: unknown[], keys: string[]): boolean {
  return keys.length === length && (length === 0 || keys[length - 1] === String(length - 1));
}
