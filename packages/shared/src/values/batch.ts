// Many values at a time, in the same bytes as one at a time. A call into the runtime costs more than
// a small value does, so runs of one kind share a call.
import { JsonWriter } from './json-writer.js';
import { decode, encodeObject, encodeString, Kind, type Payload } from './payload.js';

/** A slice keeps its whole string alive, so a run is no longer than one of Node's buffer pools. */
const TEXT_RUN = 8 * 1024;
const ENCODED_TEXT_RUN = 32 * 1024;
const JSON_RUN = 64 * 1024;
const [OPEN, COMMA, CLOSE] = Buffer.from('[,]');

/** Room for a run, and for a comma after each of its values. */
let jsonArray: Buffer | undefined;

export interface EncodedBatch {
  count: number;
  /** Each value's {@link Kind}. */
  kinds: Uint8Array;
  /** Each value's number, or the length of its bytes. */
  values: Float64Array;
  /** Starts with the bytes of all the values, back to back. */
  bytes: Buffer;
  /** How many bytes those are. */
  length: number;
}

type Columns = Pick<EncodedBatch, 'kinds' | 'values'>;

const USUAL_COUNT = 4096;
let spareColumns: Columns | undefined;

/** On loan, like the writer. */
function borrowColumns(count: number): Columns {
  const spare = spareColumns;
  if (spare && count <= USUAL_COUNT) {
    spareColumns = undefined;
    return spare;
  }
  const length = Math.max(count, USUAL_COUNT);
  return { kinds: new Uint8Array(length), values: new Float64Array(length) };
}

/**
 * Encodes `users` from `from` to `to`, but nothing after the value that takes their bytes past
 * `maxBytes`. The result is valid until the next value is encoded.
 * @throws `EINVAL` if one of them cannot be copied.
 */
export function encodeMany(
  syscall: string,
  users: readonly unknown[],
  from: number,
  to: number,
  maxBytes: number,
): EncodedBatch {
  const writer = JsonWriter.borrow();
  const columns = borrowColumns(to - from);
  const { kinds, values } = columns;
  let count = 0;
  /** Strings before this one have been tried as a run. */
  let triedTo = from;
  while (from + count < to && writer.length <= maxBytes) {
    const index = from + count;
    const user = users[index];
    if (typeof user === 'number') {
      kinds[count] = Kind.Number;
      values[count++] = user;
    } else if (typeof user === 'string' && index >= triedTo) {
      const room = Math.min(ENCODED_TEXT_RUN, maxBytes - writer.length);
      let text = user;
      values[count] = user.length;
      for (triedTo = index + 1; triedTo < to; triedTo++) {
        const next = users[triedTo];
        if (typeof next !== 'string' || text.length + next.length > room) break;
        text += next;
        values[triedTo - from] = next.length;
      }
      if (text.length > room || !appendAscii(writer, text)) continue;
      while (from + count < triedTo) kinds[count++] = Kind.Ascii;
    } else if (user === undefined) {
      kinds[count] = Kind.Undefined;
      values[count++] = 0;
    } else {
      const start = writer.length;
      const payload =
        typeof user === 'string' ? encodeString(user) : encodeObject(syscall, user, writer);
      if (payload) appendPayload(writer, payload);
      kinds[count] = payload?.kind ?? Kind.Json;
      values[count++] = payload?.kind === Kind.Number ? payload.number : writer.length - start;
    }
  }
  JsonWriter.giveBack(writer);
  if (kinds.length === USUAL_COUNT) spareColumns = columns;
  return { count, kinds, values, bytes: writer.bytes, length: writer.length };
}

/** Returns `false`, and appends nothing, if the text is not ASCII. */
function appendAscii(writer: JsonWriter, text: string): boolean {
  // Other text takes more bytes than it has characters, and the spare room shows that.
  if (writer.reserve(text.length + 4).write(text, writer.length) !== text.length) return false;
  writer.length += text.length;
  return true;
}

function appendPayload(writer: JsonWriter, payload: Payload): void {
  const bytes = writer.reserve(payload.length);
  writer.length += payload.writeTo(bytes, writer.length);
}

/**
 * Gives events their `user`. It works backwards, since what lies before `first` may be rubbish.
 * @param encoded An event's index, its value's kind and its length, for each value in `bytes`.
 * @param first Where in `encoded` to stop.
 * @param end Where in `bytes` the last value ends.
 */
export function decodeMany(
  events: { user: unknown }[],
  encoded: readonly number[],
  first: number,
  bytes: Buffer,
  end: number,
  onError: (cause: unknown) => void,
): void {
  for (let to = encoded.length; to > first;) {
    const kind: Kind = encoded[to - 2];
    const longest = kind === Kind.Ascii ? TEXT_RUN : kind === Kind.Json ? JSON_RUN : -1;
    let from = to - 3;
    let start = end - encoded[to - 1];
    while (
      from > first &&
      encoded[from - 2] === +kind &&
      end - start + encoded[from - 1] <= longest
    ) {
      start -= encoded[from - 1];
      from -= 3;
    }
    const isRun = to - from > 3;
    const text = isRun && kind === Kind.Ascii ? bytes.toString('latin1', start, end) : undefined;
    const parsed =
      isRun && kind === Kind.Json ? parseRun(encoded, from, to, bytes, start, end) : undefined;
    for (let at = from, offset = 0, nth = 0; at < to; at += 3) {
      const next = offset + encoded[at + 2];
      const event = events[encoded[at]];
      try {
        if (text !== undefined) event.user = text.slice(offset, next);
        else
          event.user = parsed ? parsed[nth++] : decode(kind, bytes, start + offset, start + next);
      } catch (cause) {
        onError(cause);
      }
      offset = next;
    }
    to = from;
    end = start;
  }
}

/** Parses a run as one array; `undefined` if a value of it is damaged. */
function parseRun(
  encoded: readonly number[],
  from: number,
  to: number,
  bytes: Buffer,
  start: number,
  end: number,
): unknown[] | undefined {
  const count = (to - from) / 3;
  const array = (jsonArray ??= Buffer.allocUnsafeSlow(2 * JSON_RUN + 1));
  try {
    // Each value moves down into its place, from behind the room that the commas need.
    bytes.copy(array, count, start, end);
    let length = 0;
    for (let at = from, source = count; at < to; at += 3) {
      array[length++] = at === from ? OPEN : COMMA;
      array.copyWithin(length, source, (source += encoded[at + 2]));
      length += encoded[at + 2];
    }
    array[length++] = CLOSE;
    const values = JSON.parse(array.toString(undefined, 0, length)) as unknown[];
    return values.length === count ? values : undefined;
  } catch {
    return undefined;
  }
}
