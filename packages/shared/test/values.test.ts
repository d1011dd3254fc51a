import { createSecretKey } from 'node:crypto';
import { BlockList } from 'node:net';
import { runInNewContext } from 'node:vm';
import { send } from '@ports/source-user';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { decodeMany, encodeMany } from '../src/values/batch.js';
import { pack, unpack } from '../src/values/pack.js';
import { encode, Kind } from '../src/values/payload.js';
import { threadPort } from './kit.js';

function copyOf(value) {
  const port = threadPort({ maxEvents: 1, maxBytes: 2 ** 22 });
  send(port, 0, value);
  return port.tryGet()!.user as never;
}

const nested = (depth: number, wrap) => Array.from({ length: depth }).reduce(wrap, 1);

class Upload extends Blob {
  tags = ['a'];
}

describe('a value that would arrive changed, or not at all,', () => {
  const detached = new Uint8Array(4);
  structuredClone(detached, { transfer: [detached.buffer] });
  const memory = new ArrayBuffer(8);
  const refused = {
    Blob: new Blob(['x']),
    File: new File(['x'], 'name'),
    'subclass of Blob': new Upload(['x']),
    ReadableStream: new ReadableStream(),
    KeyObject: createSecretKey(Buffer.alloc(8)),
    BlockList: new BlockList(),
    'WebAssembly.Module': new WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0)),
    Promise: Object.assign(Promise.resolve(), { more: {} }),
    WeakMap: new WeakMap(),
    Proxy: new Proxy({}, {}),
    'Proxy of an array': new Proxy([], {}),
    SharedArrayBuffer: new SharedArrayBuffer(4),
    'detached view': detached,
    'Buffer beside views of one memory': [Buffer.of(1), memory, new Int8Array(memory)],
    'list too deep to read back': nested(1001, (next) => ({ next })),
  };
  const hidingPlaces = [
    (value) => value,
    (value) => ({ list: [value] }),
    (value) => new Map([[value, 1]]),
    (value) => new Set([value]),
    (value) => new Error('failed', { cause: value }),
    (value) => Object.assign(new (class Holder {})(), { value }),
    (value) => Object.defineProperty({}, 'value', { get: () => value, enumerable: true }),
  ];

  it.each(Object.keys(refused))('is refused wherever it is: %s', (name) => {
    const port = threadPort({ maxEvents: 1, maxBytes: 2 ** 16 });
    for (const hide of hidingPlaces) {
      expect(() => send(port, 0, hide(refused[name]))).toThrow(coded('EINVAL', /user/));
    }
    expect(port.pending).toBe(0);
  });
});

it('refuses, or copies as structuredClone does, what depends on the release of Node', () => {
  const circular = new Error('circular');
  circular.cause = { circular };
  const values = [
    new URL('file:///x'),
    new URLSearchParams('a=1'),
    new Headers({ a: '1' }),
    new DOMException('stop', 'AbortError'),
    AbortSignal.abort(),
    circular,
    new ArrayBuffer(4, { maxByteLength: 8 }),
  ];
  const port = threadPort();
  for (const value of values) {
    try {
      send(port, 0, value);
    } catch (error) {
      expect(error).toEqual(coded('EINVAL'));
      continue;
    }
    expect(port.tryGetn().map(({ user }) => user)).toStrictEqual([structuredClone(value)]);
    expect(port.tryGet()).toBeUndefined();
  }
});

it('copies instances, errors, odd arrays and the values of other realms', () => {
  class Tagged {
    digits = [1, 2];
    get [Symbol.toStringTag]() {
      return 'Tagged';
    }
  }
  const values = [
    new Tagged(),
    Object.assign(Object.create(null), { a: 1 }),
    new RangeError('outer', { cause: new TypeError('inner', { cause: { code: 5 } }) }),
    Object.assign(new Array(2), { 0: 'a', named: 'b' }),
    runInNewContext('({ list: [new Map([[1, /a/g]])], at: new Date(5) })'),
    { toJSON: 'kept', text: `"\\\n${'é'.repeat(70_000)}`, big: 2 ** 31, small: -1e-7 },
    [Object(1n), Object('text')],
  ];
  for (const value of values) expect(copyOf(value)).toStrictEqual(structuredClone(value));
  expect(copyOf(values[2])).toMatchObject({
    stack: values[2].stack,
    cause: { cause: { code: 5 } },
  });
  const deepest = nested(1000, (next) => ({ next }));
  expect(JSON.stringify(copyOf(deepest))).toBe(JSON.stringify(deepest));
});

it.each([1, new Date(0)])('runs each getter once, beside %s', (other) => {
  let reads = 0;
  const counting = (target, key) =>
    Object.defineProperty(target, key, { get: () => ++reads, enumerable: true });
  const list = [counting({}, 'n'), counting([], 0), other];
  expect(copyOf(list)).toEqual([{ n: 1 }, [2], other]);
  expect(copyOf(counting(new (class Fresh {})(), 'n'))).toEqual({ n: 3 });
  expect(reads).toBe(3);
});

it('lets a getter send', () => {
  const port = threadPort();
  const inner = { get: () => (send(port, 0, { inner: true }), 2), enumerable: true };
  send(port, 0, ['first', Object.defineProperty({}, 'n', inner)]);
  expect(port.tryGetn().map(({ user }) => user)).toEqual([{ inner: true }, ['first', { n: 2 }]]);
});

it('gives a view memory of its own, unless it shares that within the value', () => {
  const floats = Float32Array.of(1, 2, 3);
  const { part, bytes } = copyOf({ part: floats.subarray(1), bytes: Buffer.of(7) });
  expect([[...new Float32Array(part.buffer)], bytes]).toStrictEqual([[2, 3], Buffer.of(7)]);
  const [whole, tail] = copyOf([floats, floats.subarray(2)]);
  tail[0] = 9;
  expect([...whole]).toEqual([1, 2, 9]);
});

const text = fc.oneof(fc.string(), fc.string({ unit: 'binary' }), fc.constant('x'.repeat(5000)));
const json = fc.jsonValue({ stringUnit: 'binary' }).map((value) => structuredClone(value));
const anyKind = fc.oneof(
  text,
  json,
  fc.double(),
  fc.uint8Array({ maxLength: 99 }),
  fc.constantFrom(undefined, '\ud800', new Date(1), Buffer.from('bytes')),
);
const runs = fc
  .array(fc.oneof(...[fc.string(), text, json, anyKind].map((value) => fc.array(value))))
  .map((lists) => lists.flat());

it('writes the JSON that JSON.stringify does', () => {
  fc.assert(
    fc.property(json, (value) => {
      const { kind, content, length } = encode('test', value).copy();
      fc.pre(kind === Kind.Json);
      expect(content.toString('utf8', 0, length)).toBe(JSON.stringify(value));
    }),
  );
});

it('gives a batch the bytes of its values one by one, up to a bound, and reads them back', () => {
  fc.assert(
    fc.property(runs, fc.nat(20_000), (users, maxBytes) => {
      const singles = users.map((user) => encode('test', user).copy());
      const { count, kinds, values, bytes } = encodeMany(
        'test',
        [0, ...users],
        1,
        users.length + 1,
        maxBytes,
      );
      const encoded: number[] = [];
      let end = 0;
      for (const [index, { kind, number, content, length }] of singles.slice(0, count).entries()) {
        expect(end).toBeLessThanOrEqual(maxBytes);
        expect(kinds[index]).toBe(kind);
        if (kind === Kind.Number) expect(values[index]).toBe(number);
        if (kind <= Kind.Number) continue;
        expect(bytes.subarray(end, (end += values[index])).equals(Buffer.from(content))).toBe(true);
        encoded.push(index, kind, length);
      }
      expect(count === users.length || end > maxBytes).toBe(true);
      const events = users.map((user, index) => ({
        user: index < count && singles[index].kind > Kind.Number ? null : user,
      }));
      decodeMany(events, encoded, 0, bytes, end, expect.unreachable);
      expect(events.map(({ user }) => user)).toStrictEqual(users);
    }),
    { numRuns: 60 },
  );
});

it('loses only the damaged value of a run', () => {
  const events = [{}, {}, {}];
  const errors: unknown[] = [];
  const encoded = [0, 1, 2].flatMap((index) => [index, Kind.Json, 3]);
  decodeMany(events, encoded, 0, Buffer.from('[1]2,2[3]'), 9, (error) => errors.push(error));
  expect([events, errors.length]).toEqual([[{ user: [1] }, {}, { user: [3] }], 1]);
});

it('packs a value into bytes of its own, and refuses other bytes', () => {
  fc.assert(
    fc.property(anyKind, (value) => void expect(unpack(pack('test', value))).toStrictEqual(value)),
  );
  for (const bytes of [[], [99], [Kind.Number, 1], [Kind.Clone, 1]]) {
    expect(() => unpack(Uint8Array.from(bytes))).toThrow(coded('EPROTO'));
  }
});
