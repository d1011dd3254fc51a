// A structured clone of an error drops its own fields and any name but a built-in one.
import { inspect, types } from 'node:util';
import { PortError } from '@ports/core';
import { pack } from '@ports/shared/internal';

/** What was thrown, in a form that can be copied. */
export type Failure =
  | { value: unknown }
  | { list: Failure[] }
  | { base: string; fields: [key: string, value: Failure, enumerable: boolean][] };

const BASES = { TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError };
/** These count even where they are inherited, as on a `DOMException`. */
const STANDARD_KEYS = ['name', 'message', 'stack', 'code', 'cause'];
const DEEPEST = 16;

const isError = (value: unknown): value is Error =>
  value instanceof Error || types.isNativeError(value);

export const codeOf = (error: unknown): string | number | undefined =>
  (error as { code?: string | number } | undefined)?.code;

function baseOf(error: Error): string {
  const bases = Object.entries({ ...BASES, AggregateError, PortError });
  return bases.find(([, base]) => error instanceof base)?.[0] ?? 'Error';
}

function create(base: string): Error {
  if (base === 'AggregateError') return new AggregateError([]);
  if (base === 'PortError') return new PortError('', '', '');
  return Object.hasOwn(BASES, base) ? new BASES[base as keyof typeof BASES]() : new Error();
}

function copyable(value: unknown): unknown {
  try {
    pack('job_serve', value);
    return value;
  } catch {
    return inspect(value, { depth: 0, customInspect: false });
  }
}

/** Never throws: a part that cannot be copied becomes the text that describes it. */
export function describeFailure(thrown: unknown, within: unknown[] = []): Failure {
  if (within.includes(thrown) || within.length > DEEPEST) return { value: '[Circular]' };
  const inner = [...within, thrown];
  if (Array.isArray(thrown) && thrown.some(isError)) {
    return { list: Array.from(thrown, (item) => describeFailure(item, inner)) };
  }
  if (!isError(thrown)) return { value: copyable(thrown) };

  const fields: [string, Failure, boolean][] = [];
  for (const key of new Set([...Object.getOwnPropertyNames(thrown), ...STANDARD_KEYS])) {
    if (!(key in thrown)) continue;
    try {
      const enumerable = Object.prototype.propertyIsEnumerable.call(thrown, key);
      fields.push([key, describeFailure(Reflect.get(thrown, key), inner), enumerable]);
    } catch {
      // A getter that throws has no value to pass on.
    }
  }
  return { base: baseOf(thrown), fields };
}

export function reviveFailure(described: unknown): unknown {
  const failure = (described ?? { value: unreadable() }) as Failure;
  if ('value' in failure) return failure.value;
  if ('list' in failure) return failure.list.map(reviveFailure);
  const error = create(failure.base);
  for (const [key, field, enumerable] of failure.fields) {
    const value = reviveFailure(field);
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error;
}

export function unreadable(cause?: unknown): PortError {
  const message = 'a value could not be read; it is damaged, or its sender runs a newer Node';
  return new PortError('EPROTO', 'job_request', message, { cause });
}

/** @throws `EMSGSIZE` if the value takes more than `limit` bytes, `EINVAL` as a port's send. */
export function packWithin(
  syscall: string,
  value: unknown,
  limit: number,
  setting: string,
): Buffer {
  const bytes = pack(syscall, value);
  if (bytes.length <= limit) return bytes;
  const message = `the value takes ${bytes.length} bytes, but ${setting} allows ${limit}; raise that, or pass a reference`;
  throw new PortError('EMSGSIZE', syscall, message);
}
