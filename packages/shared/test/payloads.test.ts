import { setAlert } from '@ports/source-alert';
import { send, sendWait, trySend } from '@ports/source-user';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { coded } from '../../../tools/testing/helpers.js';
import { attach, threadPort } from './kit.js';

const users = (events) => events.map((event) => event.user);

it('copies any value as structured clone does', () => {
  const port = threadPort();
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('\ud800', 'a\udc00b', '\ufeffx'),
  );
  const anything = fc.anything({
    key: fc.oneof(text, fc.constantFrom('__proto__', 'toJSON')),
    values: [text, fc.double(), fc.boolean(), fc.constantFrom(null, undefined, -0)],
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  fc.assert(
    fc.property(fc.array(anything), (values) => {
      for (const value of values) send(port, 0, value);
      expect(users(port.tryGetn())).toStrictEqual(values.map((value) => structuredClone(value)));
    }),
    { numRuns: 300 },
  );
});

it('keeps cycles, shared references, named array properties and the kind of bytes', () => {
  const port = threadPort();
  const inner = { n: 1 };
  const cycle: { self?: unknown } = {};
  cycle.self = cycle;
  const named = Object.assign([1], { extra: 2 });
  const values = [
    [inner, inner],
    cycle,
    named,
    Buffer.from('abc'),
    Uint8Array.of(1, 2, 3).subarray(1),
  ];
  for (const value of values) send(port, 0, value);
  const copies = users(port.tryGetn());
  expect(copies).toStrictEqual(values);
  expect(copies[0][0]).toBe(copies[0][1]);
});

it('gives bytes that later events do not overwrite', () => {
  const port = threadPort();
  const values = [Buffer.from('one'), { view: Uint16Array.of(1, 2) }, Uint8Array.of(3)];
  for (const value of values) send(port, 0, value);
  const copies = users(port.tryGetn());
  send(port, 0, 'x'.repeat(200));
  port.tryGet();
  expect(copies).toStrictEqual(values);
});

it.each([() => {}, Symbol('s'), { nested: () => {} }])('refuses %s at the send', async (value) => {
  const port = threadPort({ maxEvents: 1 });
  expect(() => send(port, 1, value)).toThrow(coded('EINVAL', /user/));
  expect(() => setAlert(port, 1, value)).toThrow(coded('EINVAL', /user/));
  send(port, 1);
  await expect(sendWait(port, 1, value)).rejects.toEqual(coded('EINVAL', /user/));
});

it('is bounded by maxBytes to the byte, wherever the ring wraps', () => {
  const step = fc.oneof(fc.nat(37), fc.constant('take'));
  fc.assert(
    fc.property(fc.array(step, { size: 'large' }), (steps) => {
      const port = threadPort({ maxEvents: 6, maxBytes: 37 });
      const attachments = [port, attach(port)];
      const model: Buffer[] = [];
      for (const [index, length] of steps.entries()) {
        const chosen = attachments[index % 3 === 0 ? 1 : 0];
        if (length === 'take') {
          expect(users(chosen.tryGetn(2))).toEqual(model.splice(0, 2));
          continue;
        }
        const bytes = Buffer.from(Array.from({ length }, (_, at) => index + at));
        const fits = model.length < 6 && Buffer.concat(model).length + length <= 37;
        expect(trySend(chosen, 0, bytes)).toBe(fits);
        if (fits) model.push(bytes);
      }
    }),
    { numRuns: 50 },
  );
});

it('refuses a payload that could never fit', async () => {
  const port = threadPort({ maxBytes: 10 });
  expect(() => trySend(port, 1, 'x'.repeat(11))).toThrow(coded('EMSGSIZE', /maxBytes is 10/));
  await expect(sendWait(port, 1, 'é'.repeat(6))).rejects.toEqual(coded('EMSGSIZE'));
  expect(() => setAlert(port, 1, 'x'.repeat(20_000))).toThrow(coded('EMSGSIZE', /alert/));
});

it('sends the value as it was when sendWait was called', async () => {
  const port = threadPort({ maxBytes: 4 });
  const bytes = Buffer.from('abcd');
  send(port, 1, 'full');
  const sent = sendWait(port, 2, bytes);
  bytes.fill(0);
  attach(port).tryGet();
  await sent;
  expect(String(port.tryGet()?.user)).toBe('abcd');
});
